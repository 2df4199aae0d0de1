"""A species as CLASS takes it: a clean table, and momentum bins that resolve it.

CLASS's automatic bins suit Fermi-Dirac shapes, and can run into the hundreds for others. It also
has three fixed rules, and the unit of q is free, so the cheapest exact enough choice is sought.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.constants import PHASE_SPACE
from ..support.errors import InputError
from .distributions import Discrete, Distribution, format_rows
from .smoothing import smooth_equivalents
from .species import Species

_EDGE_WIDTH = 0.05  # in ln q
_TOLERANCE = 4e-4  # on the moments; P_cb feels about a third of it
_COUNTS = (8, 10, 12, 15, 18, 22, 26, 32, 40, 50, 64, 80, 110, 150)
_FEW = 50
_LAGUERRE, _INDEFINITE, _TRAPEZOID = 1, 2, 3
_TOP = 15.0


class Rule(NamedTuple):
    strategy: int
    bins: int
    stretch: float  # CLASS's q over ours
    norm: float  # the share of the particles that it holds


def _smoothed(distribution: Distribution, q: Array) -> Array:
    """f at q. CLASS differentiates f, so steps are rounded, keeping the mean momentum."""
    f = distribution(q)
    content = q**3 * f
    if np.abs(np.diff(content)).max() < 0.05 * content.max():
        return f
    nodes, weight = distribution.quadrature()
    centres = np.log(nodes) - _EDGE_WIDTH**2 / 2
    content = np.array(
        [weight @ np.exp(-0.5 * ((x - centres) / _EDGE_WIDTH) ** 2) for x in np.log(q)]
    )
    return np.asarray(content / (4 * np.pi * q**3 * np.sqrt(2 * np.pi) * _EDGE_WIDTH))


def _fixed_rules(count: int) -> Iterator[tuple[int, Array, Array]]:
    if count <= 50:
        q, weight = np.polynomial.laguerre.laggauss(count)
        yield _LAGUERRE, q, weight * np.exp(q)
    t = np.arange(1, count + 1) / (count + 1)
    yield _INDEFINITE, 1 / t - 1, 1 / (count + 1) / t**2
    yield (
        _TRAPEZOID,
        _TOP * np.arange(1, count + 1) / count,
        np.r_[np.ones(count - 1), 0.5] * _TOP / count,
    )


def _moments(q: Array, weight: Array, f: Array, slope: Array, mean: float) -> Array:
    """Number and energy, from f and from its derivative, and the response at three k."""
    number, pushed = weight * q**2 * f, -weight * q**2 * slope / 3
    response = [pushed @ (1 + x * q / mean) ** -2 for x in (0.3, 1, 3)]
    return np.array([number.sum(), number @ q, pushed.sum(), pushed @ q, *response])


def _choose_rule(q: Array, f: Array, mean: float) -> Rule | None:
    ln_q = np.log(q)
    slope = np.gradient(f, ln_q)
    exact = _moments(q, q * np.log(q[1] / q[0]), f, slope, mean)
    # The response matters in proportion to the whole mass, so that is its scale.
    scale = np.r_[exact[:4], np.full(3, 3 * exact[0])]

    def error(nodes: Array, weight: Array) -> tuple[float, float]:
        f_there, slope_there = (np.interp(np.log(nodes), ln_q, values) for values in (f, slope))
        found = _moments(nodes, weight, f_there, slope_there, mean)
        norm = found[0] / exact[0]
        return (
            (float(np.abs((found / norm - exact) / scale).max()), norm)
            if norm > 0.9
            else (np.inf, norm)
        )

    stretches = np.geomspace(0.3, 30, 60) / mean
    for count in _COUNTS:
        trials = [
            (*error(nodes / stretch, weight / stretch), strategy, stretch)
            for strategy, nodes, weight in _fixed_rules(count)
            for stretch in stretches
        ]
        worst, norm, strategy, stretch = min(trials)
        if worst < _TOLERANCE:
            return Rule(strategy, count, stretch, norm)
    return None


@lru_cache(maxsize=8)
def _table_and_rule(distribution: Distribution, name: str) -> tuple[Array, Array, Rule]:
    """The distribution itself if few bins resolve it, and else its cheapest smooth equivalent."""
    mean = distribution.moment(1) / distribution.moment(0)
    q = mean * np.geomspace(1e-5, 300, 8000)
    own = [] if isinstance(distribution, Discrete) else [_smoothed(distribution, q)]
    found = []
    for f in chain(own, smooth_equivalents(*distribution.quadrature(), q)):
        # It must end positive and falling.
        table = f + 1e-15 * (q**3 * f).max() / mean**3 * np.exp(-q / mean)
        if rule := _choose_rule(q, table, mean):
            found.append((table, rule))
            if rule.bins <= _FEW:
                break
    if not found:
        raise InputError(
            f"{name}: no {_COUNTS[-1]} momentum bins of CLASS resolve this distribution; give its "
            "separate peaks as separate species, or your own table under [cosmology.spectrum]"
        )
    return q, *min(found, key=lambda each: each[1].bins)


def class_species(species: Species, copies: int, T_cmb_K: float) -> tuple[dict[str, float], str]:
    """Its entries in CLASS's lists, and the text of its table if it needs one."""
    distribution = species.distribution
    entry = {
        "m_ncdm": species.mass_eV,
        "T_ncdm": species.temperature_K / T_cmb_K,
        "deg_ncdm": float(copies),
        "use_ncdm_psd_files": 0,
        "ncdm_quadrature_strategy": 0,
        "ncdm_N_momentum_bins": 8,  # about what the automatic rule takes
        "ncdm_maximum_q": _TOP,
    }
    if species.kind in ("neutrino", "fermi-dirac"):
        entry["deg_ncdm"] *= float(distribution(np.zeros(1))[0]) * PHASE_SPACE
        return entry, ""
    q, f, rule = _table_and_rule(distribution, species.name)
    entry["T_ncdm"] /= rule.stretch
    entry["deg_ncdm"] /= rule.norm
    entry |= {
        "use_ncdm_psd_files": 1,
        "ncdm_quadrature_strategy": rule.strategy,
        "ncdm_N_momentum_bins": rule.bins,
    }
    return entry, format_rows(q * rule.stretch, f)

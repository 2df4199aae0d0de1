"""The neutrino-only model with the same small-scale linear power as a given one."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ..cosmology.model_file import as_model
from ..cosmology.species import minimum_mass_sum
from ..cosmology.universe import Universe
from ..linear.response import Response
from ..schema.model import Model
from ..schema.relics import Neutrinos
from ..support.arrays import Array
from ..support.constants import NEUTRINO_EV_PER_OMEGA
from ..support.errors import InputError
from ..support.files import PathLike
from ..transfer.power import contrast_today, primordial_amplitude

MATCH_K = np.geomspace(2, 10, 5)  # h/Mpc; the mean of ln P_m over these is matched
_REPORT_K = np.array([0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0])
_REPORT_Z = np.array([0.0, 1.0, 3.0])
_LARGEST_SUM_EV = 5.0


@dataclass(frozen=True, eq=False)
class Match:
    """Neutrinos with the small-scale power of a given model.

    Attributes:
        sum_mass_eV: Their sum, in the normal ordering.
        model: The given model with them in place of its relics.
        z: The redshifts of `mismatch`.
        k: Its wave numbers, in h/Mpc.
        mismatch: P_m(given)/P_m(matched) − 1, as [z, k].
    """

    sum_mass_eV: float
    model: Model
    z: Array
    k: Array
    mismatch: Array

    def __repr__(self) -> str:
        return f"Match(sum_mass_eV={self.sum_mass_eV:.5g})"


def _ln_power(model: Model, z: Array, k: Array, delta_cb_today: Array) -> Array:
    solution = Response.from_model(model).solve(z, k)
    return np.asarray(2 * np.log(delta_cb_today * solution.growth_cb * solution.m_over_cb))


def _with_class(model: Model) -> float:
    delta = contrast_today(Universe.of(model), MATCH_K, full=False)
    return float(_ln_power(model, np.zeros(1), MATCH_K, delta).mean())


def _with_solver(model: Model) -> float:
    """The same but for a factor from before z = 999, which depends little on the mass."""
    solution = Response.from_model(model, head_start=False).solve([0, 999], MATCH_K)
    return float(2 * np.log(solution.m_over_cb[0] / solution.growth_cb[1]).mean())


def _ln_report(model: Model) -> Array:
    universe = Universe.of(model)
    large = contrast_today(universe, _REPORT_K, full=True)
    delta = np.r_[large, contrast_today(universe, MATCH_K, full=False)[::2]]
    return _ln_power(model, _REPORT_Z, np.r_[_REPORT_K, MATCH_K[::2]], delta)


def match(model: Model | PathLike) -> Match:
    """Find the sum of normally ordered masses, at the same A_s and Omega_m and N_eff = 3.044."""
    given = as_model(model)
    universe = Universe.of(given)
    if universe.cosmology.spectrum:
        raise InputError(
            "cosmology.spectrum: a table holds one model's spectrum, but a match needs those of "
            "other masses too; give n_s and an amplitude in its place"
        )
    cosmology = universe.cosmology.replace(
        A_s=primordial_amplitude(universe), sigma8=None, sigma8_cb=None
    )
    target = Model(cosmology=cosmology, hdm=given.hdm)
    room = 0.9 * NEUTRINO_EV_PER_OMEGA * cosmology.h**2 * (cosmology.Omega_m - cosmology.Omega_b)
    limits = minimum_mass_sum("normal"), min(_LARGEST_SUM_EV, room)

    def neutrinos(total: float) -> Model:
        entry = Neutrinos(sum_mass_eV=total, ordering="normal")
        return Model(cosmology=cosmology.replace(N_ur=None), hdm=(entry,))

    def invert(estimate: float) -> float:
        ends = [_with_solver(neutrinos(total)) for total in limits]
        if not ends[1] < estimate < ends[0]:
            return limits[0] if estimate >= ends[0] else limits[1]
        return float(
            brentq(lambda total: _with_solver(neutrinos(total)) - estimate, *limits, xtol=1e-7)
        )

    # CLASS's answer is nearly linear in the solver's, so a secant between the two needs few runs.
    wanted, total, slope = _with_class(target), invert(_with_solver(target)), 1.0
    previous = None
    for _ in range(8):
        estimate, excess = _with_solver(neutrinos(total)), _with_class(neutrinos(total)) - wanted
        if abs(excess) < 2e-4:
            break
        if previous:
            slope = (excess - previous[1]) / (estimate - previous[0])
        previous, following = (estimate, excess), invert(estimate - excess / slope)
        if following == total:
            raise InputError(
                f"no sum of masses from {limits[0]:.4f} to {limits[1]:.3g} eV matches: at "
                f"{total:.4g} eV the small-scale power is still {np.expm1(excess):+.2%} off"
            )
        total = following
    else:
        raise InputError("the search for a matching sum of masses did not converge")

    mismatch = np.expm1(_ln_report(target) - _ln_report(neutrinos(total)))
    keys = cosmology.replace(N_ur=None).model_dump(exclude_none=True, exclude_defaults=True)
    matched = given.replace(cosmology=keys, hdm=neutrinos(total).hdm)
    return Match(total, matched, _REPORT_Z, np.r_[_REPORT_K, MATCH_K[::2]], mismatch)

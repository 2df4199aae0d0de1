"""Linear spectra and transfer functions from CLASS.

CLASS's fluid approximation puts P_cb 0.4 % low for Σm = 0.465 eV, and its full hierarchy is
slow. The ratio of the two is smooth in k, so a sparse pair of runs corrects a dense, quick one.
That fails for slow relics, which therefore get a dense run of the full hierarchy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..cosmology.class_input import ClassInput
from ..cosmology.class_runs import (
    A_S,
    DENSE_REDSHIFTS,
    HIERARCHY,
    K_MAX,
    PIVOT_MPC,
    SIGMA8_K_MAX,
    Contrasts,
    class_input,
    contrasts_in,
    dense_run,
    integration,
    round_up,
    run_class,
)
from ..cosmology.flows import energy_quadrature
from ..cosmology.model_file import as_model
from ..cosmology.universe import Universe
from ..linear.response import Response, matched, scale_factors
from ..linear.smooth import SmoothSolution
from ..schema.model import Model
from ..support.arrays import Array, brief_repr, vector
from ..support.errors import InputError, warn
from ..support.files import PathLike
from .own_spectrum import spectra_today

__all__ = ["HIERARCHY", "K_MAX", "SIGMA8_K_MAX", "LinearPower", "linear_power"]

K_MIN = 3e-5
REDSHIFTS = (0.0, 1.0, 3.0, 9.0)
_HIERARCHY_K_MAX = 10.0  # beyond it the correction is held constant
_SHARED = (
    *("h", "Omega_m", "Omega_b", "Omega_k", "w0", "wa", "T_cmb_K", "Y_He"),
    *("n_s", "alpha_s", "k_pivot_Mpc"),
)
SPARSE = {"k_per_decade_for_pk": 6, "k_per_decade_for_bao": 6}


@dataclass(frozen=True, eq=False)
class Transfers:
    """CLASS's full hierarchy, as [z, k]."""

    z: Array
    k: Array
    hdm_over_cb: Array
    m_over_cb: Array
    growth_cb: Array


@dataclass(frozen=True, eq=False)
class LinearPower:
    """Linear spectra, today unless they have a `z`.

    Attributes:
        k: Rising, in h/Mpc.
        P_cb: Of cold matter and baryons, in (Mpc/h)³: as [k], or [z, k] for a list of redshifts.
        P_m: Of all matter, likewise.
        A_s: The primordial amplitude at the pivot, also where the model gave sigma8. It is None
            for a spectrum from the model's own table.
        z: The redshift or redshifts, as they were asked for.
    """

    k: Array
    P_cb: Array
    P_m: Array
    A_s: float | None
    z: Array | float = 0.0

    __repr__ = brief_repr


def _sparse_run(source: ClassInput, k_max: float, full: bool) -> dict[str, Array]:
    settings = {**SPARSE, "P_k_max_h/Mpc": min(k_max, _HIERARCHY_K_MAX)}
    return run_class(source, {**settings, **integration(source, full)}, REDSHIFTS)


def class_transfers(universe: Universe, k_max: float) -> Transfers:
    source = class_input(universe)
    x = contrasts_in(universe, source, _sparse_run(source, round_up(k_max), full=True), REDSHIFTS)
    return Transfers(x.z, x.k, x.hdm / x.cb, x.m / x.cb, x.cb / x.cb[0])


def _checked(
    universe: Universe, source: ClassInput, full: dict[str, Array], z: Sequence[float], k_max: float
) -> Contrasts:
    """CLASS's quadratures can miss an unusual distribution without saying so."""
    Omega, energy = float(full["Omega_hot"]), energy_quadrature(universe)[1].sum()
    found, exact = contrasts_in(universe, source, full, z), matched(universe, k_max)
    inside = (theirs := found.living(0.2)).k > 0.01
    ours = exact.solve(0, theirs.k[inside]).m_over_cb[0]
    gap = np.abs((theirs.m / theirs.cb)[0, inside] / ours - 1).max()
    if abs(Omega / energy - 1) > 1e-3 or gap > 2e-4 + 0.01 * (1 - exact.f_cb):
        raise InputError(
            f"CLASS does not resolve this distribution: its hot density is {Omega:.6g} for "
            f"{energy:.6g}, and its δ_m/δ_cb is off by {gap:.1e}; split it into simpler species"
        )
    return found


def contrast_today(universe: Universe, k: Array, full: bool) -> Array:
    """δ_cb at up to 30 k from 0.001 h/Mpc, in CLASS's unit. CLASS solves for few others.

    Without the `full` hierarchy it holds to 0.05 % from 1 to 10 h/Mpc, but not on larger scales.
    """
    source = class_input(universe)
    settings = {
        "output": "dTk",
        "k_output_values": ",".join(map(str, (k * universe.cosmology.h).tolist())),
        "P_k_max_h/Mpc": 1e-3,
        **dict.fromkeys(SPARSE, 1),
    }
    result = run_class(source, {**settings, **integration(source, full)}, REDSHIFTS)
    if full and source.weights:
        _checked(universe, source, result, REDSHIFTS, k.max())
    columns = [np.flatnonzero(np.isclose(result["k"], each, rtol=1e-9, atol=0))[0] for each in k]
    return np.abs(result["cb"][0, columns])


def sigma(k: Array, power: Array, radius_Mpc_h: ArrayLike) -> Array:
    """The density's r.m.s. in spheres of each radius, from the modes in the table alone."""
    x = np.maximum(np.multiply.outer(radius_Mpc_h, k), 1e-3)
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    return np.asarray(np.sqrt(np.trapezoid(k**3 * power * window**2, np.log(k)) / (2 * np.pi**2)))


def sigma8(k: Array, power: Array) -> float:
    """The last slope continues the spectrum, which adds 0.1 % if it ends at 1 h/Mpc."""
    beyond = np.geomspace(1, 100, 2000)[1:]
    slope = np.log(power[-1] / power[-40]) / np.log(k[-1] / k[-40])
    return float(sigma(np.r_[k, k[-1] * beyond], np.r_[power, power[-1] * beyond**slope], 8))


def linear_power(model: Model | PathLike, k_max: float = 10.0, z: ArrayLike = 0.0) -> LinearPower:
    """P_cb and P_m to `k_max` in h/Mpc at least, at one redshift or a list of them.

    Today's are CLASS's, whose runs are cached, unless the model has a table of its own. Exact
    linear response carries them back, with the Newtonian growth that a simulation has.
    """
    universe, redshifts = Universe.of(as_model(model)), vector(z, "z")
    scale_factors(redshifts)
    today = power_of(universe, k_max)
    if np.ndim(z):
        return earlier(today, matched(universe, k_max), redshifts)
    if not redshifts[0]:
        return today
    then = earlier(today, matched(universe, k_max), redshifts)
    return replace(then, P_cb=then.P_cb[0], P_m=then.P_m[0], z=float(redshifts[0]))


def earlier(today: LinearPower, response: Response, z: Array) -> LinearPower:
    solution = SmoothSolution(response, np.r_[0, z], today.k)
    growth, matter = (solution.at_each(name, today.k) for name in ("growth_cb", "m_over_cb"))
    P_cb, P_m = today.P_cb * growth[1:] ** 2, today.P_m * (growth * matter / matter[0])[1:] ** 2
    return LinearPower(today.k, P_cb, P_m, today.A_s, z)


def ln_tilt(universe: Universe, k: Array) -> Array:
    """ln of the primordial spectrum over its value at the pivot."""
    cosmology = universe.cosmology
    x = np.log(k * cosmology.h / cosmology.k_pivot_Mpc)
    slope = 0.0 if cosmology.n_s is None else cosmology.n_s - 1
    return np.asarray(x * (slope + cosmology.alpha_s / 2 * x))


def _with_head_start(universe: Universe, source: ClassInput, k: Array) -> LinearPower:
    result = dense_run(universe, source, k[-1])
    found = _checked(universe, source, result, DENSE_REDSHIFTS, k[-1])
    # δ is smooth through its zeros, as ln P is not, and nearly level once it is divided by this.
    trend, there = (x**2 / (0.01 + x**2) for x in (k, found.k))
    spline = scipy.interpolate.CubicSpline(
        np.log(found.k), np.c_[found.cb[0], found.m[0]] / there[:, None]
    )
    squares = np.maximum((spline(np.log(k)).T * trend) ** 2, 1e-30)
    P_cb, P_m = 2 * np.pi**2 / k**3 * A_S * np.exp(ln_tilt(universe, k)) * squares
    return LinearPower(k, P_cb, P_m, A_S)


def unit_power(universe: Universe, k_max: float) -> LinearPower:
    """CLASS's spectra at a fixed primordial amplitude, whatever the model says of that."""
    cosmology, k_max = universe.cosmology, round_up(k_max)
    k = np.geomspace(K_MIN, k_max, int(400 * np.log10(k_max / K_MIN)))
    source = class_input(universe)
    if universe.has_head_start:
        return _with_head_start(universe, source, k)
    settings = {"P_k_max_h/Mpc": 1.2 * k_max, **integration(source, full=False)}
    dense = run_class(source, settings, [0.0], k.tolist())
    pivot = cosmology.k_pivot_Mpc
    running = np.exp(cosmology.alpha_s / 2 * np.log(k * cosmology.h / pivot) ** 2)
    P_cb = P_m = dense["P_cb"] * running * (PIVOT_MPC / pivot) ** (source.parameters["n_s"] - 1)
    if source.weights:
        full, quick = (_sparse_run(source, k_max, full) for full in (True, False))
        _checked(universe, source, full, REDSHIFTS, k_max)
        ln_k, correction = np.log(full["k"]), (full["cb"][0] / quick["cb"][0]) ** 2
        P_cb = P_cb * scipy.interpolate.CubicSpline(ln_k, correction)(
            np.log(k).clip(*ln_k[[0, -1]])
        )
        P_m = P_cb * SmoothSolution(Response.exact(universe, 24), 0, k).at("m_over_cb", k) ** 2
    return LinearPower(k, P_cb, P_m, A_S)


def primordial_amplitude(universe: Universe) -> float:
    """A_s. A σ8 is always measured over one range of k, so that every box gets the same."""
    cosmology = universe.cosmology
    if cosmology.A_s is not None:
        return cosmology.A_s
    unit = unit_power(universe, SIGMA8_K_MAX)
    if cosmology.sigma8 is not None:
        return A_S * (cosmology.sigma8 / sigma8(unit.k, unit.P_m)) ** 2
    assert cosmology.sigma8_cb is not None
    return A_S * (cosmology.sigma8_cb / sigma8(unit.k, unit.P_cb)) ** 2


def power_of(universe: Universe, k_max: float) -> LinearPower:
    if own := universe.cosmology.spectrum:
        round_up(k_max)
        power = LinearPower(*spectra_today(universe, own, K_MIN, k_max, K_MAX), None)
        if power.k[-1] > 0.5 and not 0.4 < (found := sigma8(power.k, power.P_m)) < 1.3:
            warn(f"{own.file} gives sigma8 = {found:.3g} today; check its redshift and units")
        return power
    unit, A_s = unit_power(universe, k_max), primordial_amplitude(universe)
    return LinearPower(unit.k, A_s / A_S * unit.P_cb, A_s / A_S * unit.P_m, A_s)


def cold_reference(model: Model) -> Model:
    """The matching ΛCDM: the same Ω_m and A_s, with all matter cold and massless neutrinos."""
    universe = Universe.of(model)
    if universe.cosmology.spectrum:
        raise InputError("the model has a spectrum of its own, so its reference must be named")
    keys = universe.cosmology.stated()
    cosmology = {key: keys[key] for key in _SHARED if key in keys}
    cosmology["A_s"] = primordial_amplitude(universe)
    return Model(cosmology=cosmology, response=model.response, simulation=model.simulation)

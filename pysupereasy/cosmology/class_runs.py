"""Runs of CLASS for a universe."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..class_io.cache import cache_folder as cache_folder
from ..class_io.process import ask_class
from ..support.arrays import Array
from ..support.errors import InputError
from .class_input import ClassInput, background_input
from .universe import Universe

A_S = 2e-9  # every run has this amplitude and no running, so that the cache serves any other
PIVOT_MPC = 0.05
K_MAX = 1000.0
SIGMA8_K_MAX = 2.0
HIERARCHY = {"ncdm_fluid_approximation": 3, "l_max_ncdm": 50, "evolver": 0}
# CLASS's explicit integrator is the quicker one, once it is rid of two burdens: steps capped at a
# fraction of 1/k, as if all moved at the speed of light, and stiff equations where tight coupling
# ends early. Its tolerance must stay: at 1e-4, P_cb can be 0.1 % off. So must its table of
# recombination: one a fifth as long costs 0.01 % where baryons are plentiful.
_BRISK = {
    "evolver": 0,
    "perturbations_integration_stepsize": 10,
    "tight_coupling_trigger_tau_c_over_tau_k": 0.05,
    "background_Nloga": 4000,
}
DENSE_REDSHIFTS = (0.0, 1.0, 3.0, 19.0, 49.0)
_LIGHT_KM_S = 500.0
_RESULTS = ("P_cb", "k", "cb", "hot", "Omega_hot")


def round_up(k_max: float) -> float:
    """Few distinct ranges, so that the cache is hit."""
    if not 0 < k_max <= K_MAX:
        raise InputError(f"CLASS would be needed to k = {k_max:g} h/Mpc, past the limit {K_MAX:g}")
    return min(
        top for n in range(-1, 4) for m in (1, 2, 5) if (top := m * 10.0**n) >= max(k_max, 0.5)
    )


def integration(source: ClassInput, full: bool) -> dict[str, Any]:
    if not source.weights:  # the default tolerance would leave 0.015 % in the wiggles of P_cb
        return _BRISK | {"tol_perturbations_integration": 3e-6}
    return _BRISK | (HIERARCHY if full else {})


def class_input(universe: Universe) -> ClassInput:
    cosmology = universe.cosmology
    parameters = {
        "output": "mPk,dTk",
        "h": cosmology.h,
        "Omega_b": cosmology.Omega_b,
        "Omega_cdm": max(universe.Omega_cb - cosmology.Omega_b, 0.0),
        "T_cmb": cosmology.T_cmb_K,
        "N_ur": universe.N_ur,
        "A_s": A_S,
        "n_s": 1.0 if cosmology.n_s is None else cosmology.n_s,
    }
    return background_input(parameters, cosmology, universe.species)


def run_class(
    source: ClassInput,
    settings: dict[str, Any],
    redshifts: Sequence[float],
    k: Sequence[float] = (),
) -> dict[str, Array]:
    """Transfer functions at the redshifts, on CLASS's own k, and P_cb today at `k`."""
    parameters = {**source.parameters, **settings, "z_max_pk": max(redshifts)}
    request = {"parameters": parameters, "redshifts": list(redshifts), "k": list(k)}
    return ask_class(request, source.files, _RESULTS)


@dataclass(frozen=True, eq=False)
class Contrasts:
    """δ in CLASS's full hierarchy as [z, k], on enough k in h/Mpc for the baryon oscillations."""

    z: Array
    k: Array
    cb: Array
    hdm: Array
    m: Array

    def living(self, least: float = 0.02) -> "Contrasts":
        """Until free streaming has left the `least` part of δ_m, which later goes through zeros."""
        size, sign = np.abs(self.m[0]), np.sign(self.m[0, 0])
        fine = (size > least * np.maximum.accumulate(size)) & (self.cb * sign > 0).all(axis=0)
        kept = np.logical_and.accumulate(fine) & (self.k > 1e-3)
        return Contrasts(self.z, self.k[kept], *(x[:, kept] for x in (self.cb, self.hdm, self.m)))


def contrasts_in(
    universe: Universe, source: ClassInput, result: dict[str, Array], z: Sequence[float]
) -> Contrasts:
    cold, weights = result["cb"], source.weights
    hot = np.average(result["hot"], axis=1, weights=weights) if weights else 0 * cold
    return Contrasts(np.array(z), result["k"], cold, hot, cold + universe.f_hdm * (hot - cold))


def dense_run(universe: Universe, source: ClassInput, k_max: float) -> dict[str, Array]:
    """For relics with a head start, whose δ has oscillations and a cut-off of its own."""
    top = 1.2 * round_up(max(k_max, SIGMA8_K_MAX))
    settings = {"P_k_max_h/Mpc": top, "k_per_decade_for_pk": 16, **integration(source, full=True)}
    # Light species make the hierarchy slow at high k, where they no longer cluster. Past the scales
    # of σ8, a fluid can take over from it, unless a species still streams there.
    speeds = [each.mean_speed_km_s for each in universe.species]
    if top > 3 and max(speeds) > _LIGHT_KM_S and not any(0.3 < v <= _LIGHT_KM_S for v in speeds):
        settings |= {"ncdm_fluid_approximation": 2, "ncdm_fluid_trigger_tau_over_tau_k": 2.5e4}
    return run_class(source, settings, DENSE_REDSHIFTS)


def contrasts(universe: Universe, k_max: float) -> Contrasts:
    source = class_input(universe)
    return contrasts_in(universe, source, dense_run(universe, source, k_max), DENSE_REDSHIFTS)

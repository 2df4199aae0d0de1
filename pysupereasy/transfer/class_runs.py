"""Runs of CLASS for a universe."""

from collections.abc import Sequence
from typing import Any

from ..class_io.cache import cache_folder
from ..class_io.process import ask_class
from ..cosmology.class_input import ClassInput, background_input
from ..cosmology.universe import Universe
from ..support.arrays import Array

__all__ = ["A_S", "ClassInput", "cache_folder", "class_input", "run_class"]

A_S = 2e-9  # every run has this amplitude and no running, so that the cache serves any other
PIVOT_MPC = 0.05
_RESULTS = ("P_cb", "k", "cb", "hot", "Omega_hot")


def class_input(universe: Universe) -> ClassInput:
    cosmology = universe.cosmology
    parameters = {
        "output": "mPk,dTk",
        "h": cosmology.h,
        "Omega_b": cosmology.Omega_b,
        "Omega_cdm": universe.Omega_cb - cosmology.Omega_b,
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

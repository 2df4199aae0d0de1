"""The param.txt of the paper's fork, gadget-4-cppc, with its two tables of flows."""

from pathlib import Path
from typing import Any

import numpy as np

from ..support import constants as c
from ..support.text_input import read_rows
from . import gadget4
from .common import Imported, find_file, set_massless_remainder
from .gadget4_run import simulation
from .keys import Keys

_METHODS = {0: "none", 1: "original", 2: "mflr", 3: "generalised"}
_T_CMB_K = 2.726  # fixed in its source
_HARMLESS = gadget4.HARMLESS | {
    "its files and conversions of flows": """
        ynuFile GrowthRateFile CBPowerSpectrumFile deltagridFILE StreamVelListFilename N_tau_part
        Nu_part_deg N_hdm_types hdm_part_deg"""
}


def _flows(keys: Keys, Omega_hdm: float, h: float) -> dict[str, Any]:
    momentum, Omega = (
        read_rows(find_file(f"{name}_table.txt", keys.file_of("OmegaNuLin")), 1).values[:, 0]
        for name in ("tau", "omega")
    )
    if momentum.size != Omega.size:
        keys.refuse(f"tau_table.txt has {momentum.size} rows, but omega_table.txt {Omega.size}")
    if momentum.min() <= 0 or np.unique(momentum).size < momentum.size or Omega.min() < 0:
        keys.refuse(
            "tau_table.txt needs distinct positive momenta, and omega_table.txt no negative density"
        )
    sums = f"omega_table.txt adds up to {Omega.sum():.6g}, and OmegaNuLin + OmegaNuPart to "
    if abs(Omega.sum() / Omega_hdm - 1) > 0.01:
        keys.refuse(f"{sums}{Omega_hdm:.6g}; the tables are of another model")
    if abs(Omega.sum() / Omega_hdm - 1) > 1e-4:
        keys.notes.append(f"{sums}{Omega_hdm:.6g}. The model has the table's.")
    return {
        "kind": "flows",
        "mass_eV": keys.positive("MassHDM"),
        "momenta_eV": momentum[Omega > 0].tolist(),
        "omega": (Omega[Omega > 0] * h**2).tolist(),
    }


def _require_flat(keys: Keys, Omega_cb: float, Omega_hdm: float) -> None:
    """Its own scripts set OmegaLambda to 1 − Omega0, which forgets the hot matter."""
    left = 1 - Omega_cb - Omega_hdm
    excess = keys.get("OmegaLambda", left) - left
    if min(abs(excess), abs(excess - Omega_hdm)) > 3e-4:
        keys.refuse(f"the fork is flat, but OmegaLambda is not the {left:.5g} that matter leaves")
    if abs(excess) > 3e-4:
        keys.notes.append(
            f"NOT carried over: OmegaLambda, which with the hot matter overfills the universe by "
            f"{excess:.3g}. The model is flat."
        )


def read_fork(keys: Keys, config: Path | None) -> Imported:
    keys.require_absent(gadget4.ABSENT)
    h, units = gadget4.hubble_and_units(keys)
    Omega_cb, Omega_hdm = keys.require("Omega0"), keys.require("OmegaNuLin")
    if converted := keys.get("OmegaNuPart", 0):
        Omega_hdm += converted
        keys.notes.append("NOT carried over: that some flows are particles. Add [hybrid] for them.")
    _require_flat(keys, Omega_cb, Omega_hdm)
    if keys.require("NLR") not in _METHODS:
        keys.refuse("NLR must be 0, 1, 2 or 3")
    response: dict[str, Any] = {"method": _METHODS[int(keys.require("NLR"))]}
    cosmology = gadget4.primordial(keys) | {
        "h": h,
        "Omega_cb": Omega_cb,
        "Omega_b": gadget4.baryons(keys, h),
        "T_cmb_K": _T_CMB_K,
    }
    hdm = [_flows(keys, Omega_hdm, h)] if Omega_hdm else []
    if hdm:
        response["flows"] = len(hdm[0]["omega"])
    keys.text("MassHDM")
    counted = keys.one_of("NumHDM")
    if counted:
        if not 0 <= counted[1] <= c.N_EFF_STANDARD + 0.003:
            keys.refuse(f"NumHDM = {counted[1]:g} must be from 0 to 3.044, as N_ur is the rest")
        cosmology["N_ur"] = max(round(c.N_EFF_STANDARD - counted[1], 12), 0.0)
    section = simulation(keys, units, config)
    data = {"cosmology": cosmology, "hdm": hdm, "response": response, "simulation": section}
    result = Imported(data, keys.finish(_HARMLESS))
    if hdm and not counted:
        set_massless_remainder(result, keys.file_of("OmegaNuLin"))
    return result

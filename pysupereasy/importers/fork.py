"""The param.txt of the paper's fork, gadget-4-cppc, with its two tables of flows."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ..cosmology.tabulated import from_rows
from ..support import constants as c
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.text_input import read_rows, read_text
from .common import Imported, find_file, number, omega_of, positive, set_massless_remainder

_METHODS = {0: "none", 1: "original", 2: "mflr", 3: "generalised"}


def _distribution_through(momentum: Array, mass: Array) -> tuple[Array, Array, float]:
    """q, f and T in eV of a smooth distribution whose bins these are.

    A bin holds the density at its node times its width. Gauss-Laguerre nodes are known by their
    ratios, and then so are the widths; otherwise the width is dq by d(bin number).
    """
    nodes, weights = np.polynomial.laguerre.laggauss(min(momentum.size, 100))
    if nodes.size == momentum.size and np.allclose(
        momentum / momentum[-1], nodes / nodes[-1], rtol=1e-3, atol=0
    ):
        q, width = nodes, weights * np.exp(nodes)
    else:
        q, index = 3 * momentum / np.average(momentum, weights=mass), np.arange(momentum.size)
        width = np.gradient(q, index, edge_order=2)
    held = (mass > 0) & (width > 0)
    if held.sum() < 4:
        raise InputError(
            "the fork's tables have fewer than 4 flows with mass, too few for a distribution"
        )
    ln_f = CubicSpline(
        q[held], np.log(mass[held] / (width[held] * q[held] ** 2)), bc_type="natural"
    )
    first, last = q[held][[0, -1]]
    fine = np.geomspace(1e-3 * first, last + 20, 600)
    inside = np.clip(fine, first, last)
    slope = np.where(fine > last, min(float(ln_f(last, 1)), -0.7), 0)
    return fine, np.exp(ln_f(inside) + slope * (fine - inside)), float(momentum[-1] / q[-1])


def _hot_entry(path: Path, result: Imported, mass_eV: float, omega: float) -> dict[str, Any]:
    momentum, mass = (
        read_rows(find_file(f"{name}_table.txt", path), 1).values[:, 0] for name in ("tau", "omega")
    )
    if momentum.size != mass.size or momentum.size < 4:
        raise InputError(
            f"tau_table.txt has {momentum.size} rows and omega_table.txt {mass.size}; "
            f"both need the same number, at least 4"
        )
    order = np.argsort(momentum)
    momentum, mass = momentum[order], mass[order]
    if momentum[0] <= 0 or not np.diff(momentum).all() or mass.min() < 0 or not mass.any():
        raise InputError(
            "tau_table.txt needs distinct positive momenta, and omega_table.txt no negative density"
        )
    q, f, temperature_eV = _distribution_through(momentum, mass)
    T = temperature_eV / c.BOLTZMANN_EV_K
    f *= omega / omega_of(from_rows(q, f, "the fork's flows"), mass_eV, T, kinetic=False)
    result.notes.append(
        f"The distribution is a smooth curve through the {mass.size} flows, scaled to Omega_hdm. "
        "If you have the one that they came from, name that instead."
    )
    return {
        "kind": "table",
        "file": result.table(q, f),
        "mass_eV": mass_eV,
        "temperature_K": T,
        "scale": 1.0,
    }


def _mesh_size(path: Path, particles: float, result: Imported) -> float:
    config = path.with_name("Config.sh")
    for line in read_text(config).split("\n") if config.is_file() else ():
        name, _, size = line.partition("#")[0].partition("=")
        if name.strip() == "PMGRID":
            return number(size, f"{config}, PMGRID")
    result.notes.append(
        "There is no Config.sh with PMGRID beside it, so the mesh is twice the particles."
    )
    return 2 * particles


def read_fork(path: Path, text: str) -> Imported:
    rows = [line.replace("%", "#").partition("#")[0].split() for line in text.split("\n")]
    values = {row[0]: row[1] for row in rows if len(row) > 1}
    result = Imported()

    def get(key: str, default: float | None = None) -> float:
        if key not in values and default is None:
            raise InputError(f"{path} has no {key}")
        return number(values.get(key, str(default)), f"{path}, {key}")

    h, Omega_hdm = (
        positive(get("HubbleParam"), f"{path}: HubbleParam"),
        get("OmegaNuLin") + get("OmegaNuPart", 0),
    )
    cosmology = {
        "h": h,
        "Omega_m": get("Omega0") + Omega_hdm,
        "Omega_b": get("OmegaBaryon"),
        "n_s": 0.966,
        "A_s": 2.1e-9,
    }
    result.data = {"cosmology": cosmology}
    result.notes.append(
        "NOT in the file: n_s and A_s. They are set to the paper's 0.966 and 2.1e-9; put in yours."
    )
    if Omega_hdm:
        mass = positive(get("MassHDM"), f"{path}: MassHDM")
        result.data["hdm"] = [
            _hot_entry(path, result, mass, positive(Omega_hdm, f"{path}: OmegaNuLin") * h**2)
        ]
        set_massless_remainder(result, path)
    if get("NLR") not in _METHODS:
        raise InputError(f"{path}: NLR must be 0, 1, 2 or 3")
    result.data["response"] = {"method": _METHODS[int(get("NLR"))]}
    if get("OmegaNuPart", 0):
        result.notes.append(
            "NOT carried over: the flows already converted. Add a [hybrid] section for them."
        )
    if "GridSize" not in values:
        result.notes.append("There is no GridSize, so the model has no [simulation].")
        return result

    unit, particles = get("UnitLength_in_cm") / c.UNIT_LENGTH_CM, get("GridSize")
    start = positive(get("TimeBegin"), f"{path}: TimeBegin")
    simulation: dict[str, Any] = {
        "box_Mpc_h": get("BoxSize") * unit,
        "particles": particles,
        "mesh": _mesh_size(path, particles, result),
        "start_redshift": round(1 / start - 1, 6),
        "seed": get("Seed", 1),
        "initial_conditions": "zeldovich",
    }
    if softening := get(f"SofteningComovingClass{get('SofteningClassOfPartType1', 0):g}", 0):
        simulation["softening_Mpc_h"] = softening * unit
    times = path.parent / values.get("OutputListFilename", "outputs.txt")
    if get("OutputListOn", 0) and times.is_file():
        outputs = read_rows(times, 1).values[:, 0]
        simulation["output_redshifts"] = [
            round(1 / a - 1, 6) for a in outputs.tolist() if start <= a <= 1
        ] or [0.0]
    else:
        result.notes.append("No list of output times was found, so the only output is at z = 0.")
    result.data["simulation"] = simulation
    result.notes.append("Not carried over: Gadget-4's accuracy, memory and file settings.")
    return result

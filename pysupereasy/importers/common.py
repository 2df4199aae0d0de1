"""What the importers share."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..cosmology.distributions import Distribution
from ..cosmology.universe import Universe
from ..schema.messages import model_from_dict
from ..schema.presets import PRESETS
from ..support import constants as c
from ..support.errors import InputError
from .keys import Keys

PLANCK = PRESETS["planck2018"].keys
_FLAT = 2e-4  # radiation and rounding leave this much in a budget that is meant to close


@dataclass
class Imported:
    """A model as plain data, and what its reader should know."""

    data: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def file_beside(name: str, beside: Path) -> Path | None:
    """These codes look in the working directory; people move the file with its parameters."""
    paths = (beside.parent / name, Path(name), beside.parent / Path(name).name)
    return next((path.absolute() for path in paths if path.is_file()), None)


def find_file(name: str, beside: Path) -> Path:
    if path := file_beside(name, beside):
        return path
    raise InputError(f"{beside}: the file {name} is neither beside it nor in the working directory")


def omega_of(
    distribution: Distribution, mass_eV: float, temperature_K: float, kinetic: bool
) -> float:
    """Ω h² in rest mass, or with the kinetic energy as CLASS counts it."""
    q, weight = distribution.quadrature()
    temperature = c.BOLTZMANN_EV_K * temperature_K
    energy = (mass_eV**2 + (kinetic * q * temperature) ** 2) ** 0.5
    return float(temperature**3 * (weight @ energy) / c.CRITICAL_DENSITY_EV4)


def mass_for(distribution: Distribution, omega: float, temperature_K: float, where: str) -> float:
    """The mass at which a distribution has the energy density Ω h² = omega today."""
    from scipy.optimize import brentq

    def excess(mass_eV: float) -> float:
        return omega_of(distribution, mass_eV, temperature_K, kinetic=True) - omega

    if not excess(0) < 0 < excess(1e6):
        raise InputError(f"{where}: no mass gives this density")
    return float(brentq(excess, 0, 1e6, xtol=1e-14, maxiter=500))


def omega_photons(T_cmb_K: float) -> float:
    return math.pi**2 / 15 * (c.BOLTZMANN_EV_K * T_cmb_K) ** 4 / c.CRITICAL_DENSITY_EV4


def neutrinos(keys: Keys, masses: dict[str, float]) -> list[dict[str, Any]]:
    """The blocks [[hdm]] for the masses under these keys."""
    for key, mass in masses.items():
        if mass < 0:
            keys.refuse(f"{key} = {mass:g} is negative")
    massive = [mass for mass in masses.values() if mass]
    return [{"kind": "neutrinos", "masses_eV": massive}] if massive else []


def curvature(keys: Keys, Omega_k: float, names: str) -> float:
    """For codes in which curvature is what the other densities leave."""
    if abs(Omega_k) < _FLAT:
        return 0.0
    keys.notes.append(f"{names} do not add up to 1, so the model has Omega_k = {Omega_k:.6g}.")
    return round(Omega_k, 12)


def set_massless_remainder(result: Imported, path: Path) -> None:
    """These files do not say how much radiation there is, so N_eff is brought up to 3.044."""
    cosmology = result.data["cosmology"]
    cosmology["N_ur"] = 0.0
    hot = Universe.of(model_from_dict(result.data, f"the model from {path}")).N_eff
    cosmology["N_ur"] = max(c.N_EFF_STANDARD - hot, 0.0)
    result.notes.append(
        f"NOT in the file: N_ur. It is set to {cosmology['N_ur']:.4f}, for N_eff = "
        f"{max(hot, c.N_EFF_STANDARD):.3f}; raise it if the hot matter comes on top of neutrinos."
    )

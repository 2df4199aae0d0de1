"""CLASS's .ini files, with the defaults and rules of CLASS 3."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ..cosmology.distributions import from_callable, sample, thermal
from ..cosmology.tabulated import load_distribution
from ..support import constants as c
from ..support import limits
from ..support.errors import InputError
from .common import Imported, find_file, number, omega_of, positive

# Physics that a model cannot hold, with the value at which it is absent.
_ABSENT = {
    **dict.fromkeys(
        ["Omega_k", "Omega_dcdmdr", "omega_dcdmdr", "Omega_ini_dcdm", "omega_ini_dcdm"], 0.0
    ),
    **dict.fromkeys(
        ["Omega_scf", "Omega_idm", "omega_idm", "f_idm", "Omega_idm_dr", "f_idm_dr"], 0.0
    ),
    **dict.fromkeys(
        ["Omega_idr", "N_idr", "N_dg", "xi_idr", "Omega_EDE", "alpha_s", "beta_s"], 0.0
    ),
    "cs2_fld": 1.0,
}
_USUAL = {"Pk_ini_type": "analytic_Pk", "P_k_ini type": "analytic_Pk", "ic": "ad", "YHe": "BBN"}


class _Ini:
    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.values: dict[str, str] = {}
        self.used: set[str] = set()
        for line_number, line in enumerate(text.split("\n"), start=1):
            key, _, value = (part.strip() for part in line.partition("#")[0].partition("="))
            key = key.strip("'\"")
            if value and key in self.values:
                raise InputError(f"{path}, line {line_number}: {key} is given a second time")
            if value:
                self.values[key] = value

    def one_of(self, *keys: str) -> tuple[str, float] | None:
        given = [key for key in keys if key in self.values]
        if len(given) > 1:
            raise InputError(f"{self.path}: give only one of {' and '.join(given)}")
        self.used.update(keys)
        return (
            (given[0], number(self.values[given[0]], f"{self.path}, {given[0]}")) if given else None
        )

    def get(self, key: str, default: float) -> float:
        found = self.one_of(key)
        return found[1] if found else default

    def density(self, name: str, h: float) -> float | None:
        found = self.one_of(f"Omega_{name}", f"omega_{name}")
        return found and found[1] / (h**2 if found[0][0] == "o" else 1)

    def words(self, key: str) -> list[str]:
        self.used.add(key)
        return [word.strip() for word in self.values.get(key, "").split(",") if word.strip()]

    def each(self, key: str, count: int, default: float) -> list[float]:
        values = [number(word, f"{self.path}, {key}") for word in self.words(key)] or [
            default
        ] * count
        if len(values) != count:
            raise InputError(f"{self.path}: {key} has {len(values)} values, but N_ncdm is {count}")
        return values


def _hot_species(
    ini: _Ini, result: Imported, h: float, T_cmb: float
) -> tuple[list[dict[str, Any]], float, float]:
    """The entries, and their Ω in rest mass and as CLASS counts it."""
    count = ini.get("N_ncdm", 0)
    if count not in range(limits.SPECIES + 1):
        raise InputError(f"{ini.path}: N_ncdm must be a whole number up to {limits.SPECIES}")
    if not count:
        return [], 0.0, 0.0
    defaults = {"m_ncdm": 0, "Omega_ncdm": 0, "omega_ncdm": 0, "T_ncdm": c.T_NEUTRINO_OVER_T_CMB}
    defaults |= {"deg_ncdm": 1, "ksi_ncdm": 0, "use_ncdm_psd_files": 0}
    columns = [ini.each(key, int(count), default) for key, default in defaults.items()]
    names = ini.words("ncdm_psd_filenames")
    entries, rest, full = [], 0.0, 0.0
    for index, (mass, Omega, omega, ratio, deg, ksi, tabulated) in enumerate(
        zip(*columns, strict=True), start=1
    ):
        where = f"{ini.path}, species {index}"
        if (Omega and omega) or min(mass, Omega, omega) < 0 or abs(ksi) > 100:
            raise InputError(
                f"{where}: its mass, ksi_ncdm or density is out of range, or its density "
                f"is given twice"
            )
        omega, T, deg = (
            omega or Omega * h**2,
            positive(ratio, f"{where}: T_ncdm") * T_cmb,
            positive(deg, f"{where}: deg_ncdm"),
        )
        entry: dict[str, Any] = {"kind": "table"}
        if tabulated:
            if not names:
                raise InputError(f"{where}: ncdm_psd_filenames names no file for it")
            entry["file"] = find_file(names.pop(0), ini.path)
            distribution = load_distribution(entry["file"], 1.0)
        elif ksi:
            distribution = from_callable(
                lambda q, ksi=ksi: 1 / (np.exp(q - ksi) + 1) + 1 / (np.exp(q + ksi) + 1), 1, where
            )
            entry["file"] = result.table(*sample(distribution))
            result.notes.append(f"Species {index} has a chemical potential, so it became a table.")
        else:
            distribution, entry["kind"] = thermal("fermi-dirac", 2), "fermi-dirac"

        def omega_at(mass_eV: float, kinetic: bool = True) -> float:
            return deg * omega_of(distribution, mass_eV, T, kinetic)  # noqa: B023

        if mass and omega:
            factor = omega / omega_at(mass)
            deg *= factor
            result.notes.append(
                f"Species {index} has both a mass and a density: as in CLASS, its "
                f"distribution is rescaled, by {factor:.6g}."
            )
        elif omega:
            if not omega_at(0) < omega < omega_at(1e6):
                raise InputError(f"{where}: no mass gives the density omega_ncdm = {omega:g}")
            mass = brentq(lambda m: omega_at(m) - omega, 0, 1e6, xtol=1e-14, maxiter=500)  # noqa: B023
            result.notes.append(f"Species {index} has the mass {mass:.6g} eV, from its density.")
        elif not mass:
            mass = 1e-5
            result.notes.append(f"Species {index} has no mass: as in CLASS, it gets 1e-5 eV.")
        rest, full = rest + omega_at(mass, kinetic=False) / h**2, full + omega_at(mass) / h**2
        entry |= {"mass_eV": mass, "temperature_K": T}
        if entry["kind"] == "table":
            entry["scale"] = deg
        elif ratio == c.T_NEUTRINO_OVER_T_CMB and deg in (1, 2, 3):
            entry = {"kind": "neutrinos", "masses_eV": [mass] * int(deg)}
        else:
            entry["dof"] = 2 * deg
        entries.append(entry)
    return entries, rest, full


def _amplitude(ini: _Ini, n_s: float, Omega_m: float) -> dict[str, float]:
    key, value = ini.one_of("A_s", "ln_A_s_1e10", "ln10^{10}A_s", "sigma8", "S8") or (
        "A_s",
        2.100549e-9,
    )
    if key in ("sigma8", "S8"):
        return {
            "sigma8": value * (math.sqrt(0.3 / positive(Omega_m, "Omega_m")) if key == "S8" else 1)
        }
    pivot = positive(ini.get("k_pivot", 0.05), f"{ini.path}: k_pivot")
    amplitude = value if key == "A_s" else 1e-10 * math.exp(min(value, 100))
    return {"A_s": amplitude * (0.05 / pivot) ** (min(max(n_s, 0), 2) - 1)}


def _dark_energy(ini: _Ini, result: Imported) -> dict[str, float]:
    """CLASS fills the budget with whichever of Λ and the fluid is not given."""
    constant, fluid = ini.one_of("Omega_Lambda"), ini.one_of("Omega_fld")
    equation = {"w0": ini.get("w0_fld", -1), "wa": ini.get("wa_fld", 0)}
    if equation == {"w0": -1, "wa": 0}:
        return {}
    if constant and constant[1] == 0:
        return equation
    if constant or (fluid and fluid[1]):
        raise InputError(
            f"{ini.path} mixes a cosmological constant with a fluid, which a model cannot hold"
        )
    result.notes.append(
        "w0_fld and wa_fld have no effect in CLASS without Omega_Lambda = 0, so they were left out."
    )
    return {}


def read_class_ini(path: Path, text: str) -> Imported:
    ini, result = _Ini(path, text), Imported()
    if ini.one_of("100*theta_s", "theta_s_100"):
        raise InputError(
            f"{path} fixes the sound horizon's angle; replace it with the h that CLASS finds"
        )
    key, value = ini.one_of("h", "H0") or ("h", 0.6781)
    h = positive(value / (100 if key == "H0" else 1), f"{path}: {key}")
    photons = math.pi**2 / 15 * c.BOLTZMANN_EV_K**4 / (c.CRITICAL_DENSITY_EV4 * h**2)  # at 1 K
    Omega_g = ini.density("g", h)
    T_cmb = positive(
        ini.get("T_cmb", 2.7255) if Omega_g is None else (abs(Omega_g) / photons) ** 0.25,
        f"{path}: T_cmb",
    )
    hdm, rest, full = _hot_species(ini, result, h, T_cmb)

    Omega_b, Omega_cdm, Omega_m, Omega_ur = (
        ini.density(name, h) for name in ("b", "cdm", "m", "ur")
    )
    if Omega_cdm is not None and Omega_m is not None:
        raise InputError(f"{path}: give only one of Omega_cdm and Omega_m")
    if Omega_b is None:
        Omega_b = 0.0223828 / h**2
    if Omega_cdm is None:
        Omega_cdm = 0.1201075 / h**2 if Omega_m is None else Omega_m - Omega_b - full
    key, N_ur = ini.one_of("N_ur", "N_eff", "Neff") or ("", c.N_EFF_STANDARD)
    if Omega_ur is not None:
        N_ur = Omega_ur / (c.NEUTRINO_OVER_PHOTONS * photons * T_cmb**4)
    elif key == "Neff":
        raise InputError(f"{path} has CLASS search for Neff; give N_ur instead")
    elif hdm and not key:
        result.notes.append("N_ur is CLASS's default, 3.044, on top of the massive species.")

    n_s, total = ini.get("n_s", 0.9660499), Omega_b + Omega_cdm + rest
    cosmology = {
        "h": h,
        "Omega_m": total,
        "Omega_b": Omega_b,
        "n_s": n_s,
        "T_cmb_K": T_cmb,
        "N_ur": N_ur,
    }
    cosmology |= _amplitude(ini, n_s, total) | _dark_energy(ini, result)
    result.data = {"cosmology": cosmology, "hdm": hdm}

    lost = [key for key, absent in _ABSENT.items() if ini.get(key, absent) != absent]
    lost += [key for key, usual in _USUAL.items() if ini.values.get(key, usual) != usual]
    known = {key.lower() for key in ini.used}
    for key in sorted(set(ini.values) - ini.used):
        if key.lower() in known:
            raise InputError(f"{path}: CLASS would ignore {key}, because of its letter case")
    for key in lost:
        result.notes.append(
            f"NOT carried over, though it changes the spectrum: {key} = {ini.values[key]}."
        )
    if ignored := [
        re.sub(r"\s+", " ", key) for key in ini.values if key not in ini.used | set(_USUAL)
    ]:
        result.notes.append(
            f"Not carried over (outputs, precision, thermal history, unknown): "
            f"{', '.join(ignored)}."
        )
    return result

"""CLASS's .ini and .pre files, with the defaults and rules of CLASS 3."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..cosmology.distributions import from_callable, thermal
from ..cosmology.tabulated import load_distribution
from ..support import constants as c
from ..support import limits
from ..support.arrays import Array
from ..support.errors import InputError
from .class_keys import ABSENT, HARMLESS
from .common import Imported, find_file, mass_for, omega_of, omega_photons
from .keys import Keys, positive

SIGNS = frozenset(
    """h H H0 100*theta_s theta_s_100 omega_b Omega_b omega_cdm Omega_cdm omega_m Omega_m A_s n_s
    ln10^{10}A_s ln_A_s_1e10 sigma8 N_ur Neff N_ncdm m_ncdm omega_ncdm Omega_ncdm Omega_k w0_fld
    wa_fld Omega_Lambda Omega_fld T_cmb""".split()  # noqa: SIM905
)
_DEFAULT_H = 0.6781
_PER_SPECIES = {
    "m_ncdm": 0.0,
    "Omega_ncdm": 0.0,
    "omega_ncdm": 0.0,
    "T_ncdm": c.T_NEUTRINO_OVER_T_CMB,
    "deg_ncdm": 1.0,
    "ksi_ncdm": 0.0,
    "use_ncdm_psd_files": 0.0,
}


def _with_potential(ksi: float, q: Array) -> Array:
    """A particle and its antiparticle."""
    return np.asarray(1 / (np.exp(q - ksi) + 1) + 1 / (np.exp(q + ksi) + 1))


def _one_species(
    keys: Keys, index: int, row: dict[str, float], files: list[str], h: float, T_cmb: float
) -> tuple[dict[str, Any], float]:
    """Its block, and its Ω h² in kinetic energy."""
    where = f"{keys.name}, species {index}"
    mass, Omega, omega, ratio, deg, ksi, tabulated = row.values()
    if (Omega and omega) or min(mass, Omega, omega) < 0 or abs(ksi) > 100:
        raise InputError(
            f"{where}: its mass, ksi_ncdm or density is out of range, or its density is given twice"
        )
    omega = omega or Omega * h**2
    T, deg = positive(ratio, f"{where}: T_ncdm") * T_cmb, positive(deg, f"{where}: deg_ncdm")
    entry: dict[str, Any]
    if tabulated:
        if ksi or not files:
            problem = (
                "ksi_ncdm has no effect on a file" if ksi else "ncdm_psd_filenames has no file"
            )
            raise InputError(f"{where}: {problem}")
        file = find_file(files.pop(0), keys.file_of("ncdm_psd_filenames"))
        distribution, entry = load_distribution(file, 1.0), {"kind": "table", "file": file}
    elif ksi:
        entry = {"kind": "function", "f": partial(_with_potential, ksi)}
        distribution = from_callable(entry["f"], 1, where)
        keys.notes.append(f"Species {index} has a chemical potential, so it became a table.")
    else:
        distribution, entry = thermal("fermi-dirac", 2), {"kind": "fermi-dirac"}

    if mass and omega:
        factor = omega / (deg * omega_of(distribution, mass, T, kinetic=True))
        deg *= factor
        keys.notes.append(
            f"Species {index} has both a mass and a density: as in CLASS, its distribution is "
            f"rescaled, by {factor:.6g}."
        )
    elif omega:
        mass = mass_for(distribution, omega / deg, T, f"{where}, omega_ncdm = {omega:g}")
        keys.notes.append(f"Species {index} has the mass {mass:.6g} eV, from its density.")
    elif not mass:
        mass = 1e-5
        keys.notes.append(f"Species {index} has no mass: as in CLASS, it gets 1e-5 eV.")
    full, rest = (deg * omega_of(distribution, mass, T, kinetic) for kinetic in (True, False))
    if entry["kind"] == "fermi-dirac" and ratio == c.T_NEUTRINO_OVER_T_CMB and deg in (1, 2, 3):
        return {"kind": "neutrinos", "masses_eV": [mass] * int(deg)}, full - rest
    size = {"table": {"scale": deg}, "function": {"dof": deg}, "fermi-dirac": {"dof": 2 * deg}}
    return entry | {"mass_eV": mass, "temperature_K": T} | size[entry["kind"]], full - rest


def _hot_species(keys: Keys, h: float, T_cmb: float) -> tuple[list[dict[str, Any]], float]:
    """The blocks, and the kinetic Ω h² that CLASS counts as matter and we do not."""
    count = keys.get("N_ncdm", 0)
    if count not in range(limits.SPECIES + 1):
        keys.refuse(f"N_ncdm must be a whole number up to {limits.SPECIES}")
    if not count:
        for key in ("m_ncdm", "Omega_ncdm", "omega_ncdm"):
            if any(keys.numbers(key)):
                keys.refuse(
                    f"CLASS ignores {key} without N_ncdm, and would give ΛCDM; set N_ncdm to the "
                    f"number of species, or delete {key}"
                )
        return [], 0.0
    columns = {key: keys.numbers(key) or [x] * int(count) for key, x in _PER_SPECIES.items()}
    for key, values in columns.items():
        if len(values) != count:
            keys.refuse(f"{key} has {len(values)} values, but N_ncdm is {count:g}")
    files = []
    if any(columns["use_ncdm_psd_files"]):
        files = [name.strip() for name in keys.text("ncdm_psd_filenames").split(",") if name]
    found = [
        _one_species(keys, index, dict(zip(columns, row, strict=True)), files, h, T_cmb)
        for index, row in enumerate(zip(*columns.values(), strict=True), start=1)
    ]
    return [entry for entry, _ in found], sum(kinetic for _, kinetic in found)


def _hubble(keys: Keys) -> tuple[dict[str, float], float]:
    """The key, and h. With θ_s that is only a guess, which nothing that matters may rest on."""
    found = keys.one_of("h", "H0", "100*theta_s", "theta_s_100")
    key, value = found or ("h", keys.lacks("h", _DEFAULT_H))
    value = positive(value, f"{keys.name}: {key}")
    if "theta" not in key:
        return {key: value}, value / (100 if key == "H0" else 1)
    for name in ("Omega_ncdm", "Omega_g", "Omega_ur"):
        if any(keys.numbers(name)):
            keys.refuse(f"{name} depends on the h that {key} is to fix; give o{name[1:]} instead")
    keys.notes.append(f"h is that which gives {key} = {value:.8g}.")
    return {"theta_s_100": value}, _DEFAULT_H


def _radiation(keys: Keys, h: float) -> dict[str, float]:
    if "N_eff" in keys:
        keys.refuse(
            "CLASS 3.3 no longer reads N_eff, which older versions took for N_ur; write Neff for "
            "all species, or N_ur for the massless ones"
        )

    def omega(key: str, value: float) -> float:
        return value * h**2 if key[0] == "O" else value

    key, value = keys.one_of("T_cmb", "Omega_g", "omega_g") or ("T_cmb", 2.7255)
    value = positive(value, f"{keys.name}: {key}")
    T_cmb = value if key == "T_cmb" else (omega(key, value) / omega_photons(1)) ** 0.25
    key, value = keys.one_of("N_ur", "Neff", "Omega_ur", "omega_ur") or (
        "N_ur",
        keys.lacks("N_ur", c.N_EFF_STANDARD),
    )
    if key[0] != "N":
        value = omega(key, value) / (c.NEUTRINO_OVER_PHOTONS * omega_photons(T_cmb))
    return {"T_cmb_K": T_cmb, "N_eff" if key == "Neff" else "N_ur": value}


def _matter(keys: Keys, h: float, kinetic: float) -> dict[str, float]:
    baryons = keys.one_of("omega_b", "Omega_b") or ("omega_b", keys.lacks("omega_b", 0.0223828))
    key, value = keys.one_of("Omega_cdm", "omega_cdm", "Omega_m", "omega_m") or (
        "omega_cdm",
        keys.lacks("omega_cdm", 0.1201075),
    )
    value -= {"Omega_m": kinetic / h**2, "omega_m": kinetic}.get(key, 0.0)
    return dict([baryons, (key, value), ("Omega_k", keys.get("Omega_k", 0))])


def _primordial(keys: Keys) -> dict[str, float]:
    key, value = keys.one_of("A_s", "ln_A_s_1e10", "ln10^{10}A_s", "sigma8", "S8") or (
        "A_s",
        keys.lacks("A_s", 2.100549e-9),
    )
    # CLASS 2 has an H_0 among its inflaton's keys, where it is tiny.
    if not math.isclose(keys.get("H_0", 0), 0, abs_tol=1e-3):
        keys.refuse("H_0 is the inflaton's in CLASS; the Hubble constant is H0")
    return {
        "ln_1e10_A_s" if key.startswith("ln") else key: value,
        "n_s": keys.wanted("n_s", 0.9660499),
        "alpha_s": keys.get("alpha_s", 0),
        "k_pivot_Mpc": keys.positive("k_pivot", 0.05),
    }


def _dark_energy(keys: Keys) -> dict[str, float]:
    """CLASS fills the budget with whichever of Λ and the fluid is not given."""
    given = keys.one_of("Omega_Lambda", "Omega_fld")
    equation = {"w0": keys.get("w0_fld", -1), "wa": keys.get("wa_fld", 0)}
    if equation == {"w0": -1, "wa": 0}:
        if given and given[1]:
            keys.notes.append(
                f"{given[0]} has no effect: CLASS fills what is left with more dark energy of "
                "w = -1, and not with curvature."
            )
        return {}
    if given == ("Omega_Lambda", 0):
        return equation
    if given and given[1]:
        keys.refuse(
            f"{given[0]} = {given[1]:g} mixes a cosmological constant with a fluid, which a model "
            "cannot hold; Omega_Lambda = 0 leaves the fluid alone"
        )
    keys.refuse(
        "w0_fld and wa_fld act in CLASS only with Omega_Lambda = 0, so it is unclear which dark "
        "energy is meant; add that line or name the file that has it too, or else delete them"
    )


def read_class(keys: Keys) -> Imported:
    keys.require_absent(ABSENT)
    hubble, h = _hubble(keys)
    radiation = _radiation(keys, h)
    hdm, kinetic = _hot_species(keys, h, radiation["T_cmb_K"])
    cosmology = hubble | radiation | _matter(keys, h, kinetic)
    cosmology |= _primordial(keys) | _dark_energy(keys)
    if keys.text("YHe", "BBN").upper() != "BBN":
        cosmology["Y_He"] = keys.require("YHe")
    return Imported({"cosmology": cosmology, "hdm": hdm}, keys.finish(HARMLESS))

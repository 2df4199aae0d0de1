"""Python objects of classy, CAMB and CCL. Each becomes the keys of a file, and is read as one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..support.errors import InputError
from .camb_ini import read_camb
from .class_ini import SIGNS, read_class
from .common import Imported, omega_photons
from .keys import Entry, Keys


def _keys(code: str, name: str, values: Mapping[str, Any]) -> Keys:
    texts = {
        str(key): ",".join(map(str, np.ravel(value).tolist())) for key, value in values.items()
    }
    return Keys(code, name, [Entry(key, text, Path()) for key, text in texts.items() if text])


def _from_classy(values: Mapping[str, Any]) -> Imported:
    if not SIGNS & values.keys():
        raise InputError("the dictionary has none of CLASS's cosmological keys, such as h or H0")
    return read_class(_keys("CLASS", "the dictionary", values))


def _from_camb(params: Any) -> Imported:
    dark, power = params.DarkEnergy, params.InitPower
    for part, known in [(dark, "DarkEnergyFluid DarkEnergyPPF"), (power, "InitialPowerLaw")]:
        if type(part).__name__ not in known.split():
            raise InputError(
                f"CAMB's parameters have {type(part).__name__}, which a model cannot hold"
            )
    states = params.nu_mass_eigenstates
    counts = list(params.nu_mass_numbers)[:states]
    if states and not any(counts):  # CAMB then fills them in as it starts
        counts = [params.num_nu_massive] if states == 1 else [1] * states
    values = {
        "hubble": params.H0,
        **{key: getattr(params, key) for key in ("ombh2", "omch2", "omnuh2", "omk")},
        "temp_cmb": params.TCMB,
        "helium_fraction": params.YHe,
        "massless_neutrinos": params.num_nu_massless,
        "massive_neutrinos": counts if params.num_nu_massive else 0,
        "nu_mass_eigenstates": states,
        "share_delta_neff": params.share_delta_neff,
        "nu_mass_degeneracies": []
        if params.share_delta_neff
        else list(params.nu_mass_degeneracies),
        "nu_mass_fractions": list(params.nu_mass_fractions)[:states],
        "w": dark.w,
        "wa": dark.wa,
        "cs2_lam": dark.cs2,
        "use_tabulated_w": dark.use_tabulated_w,
        "initial_condition": str(params.scalar_initial_condition).replace("initial_adiabatic", "1"),
        "scalar_amp": power.As,
        "scalar_spectral_index": power.ns,
        "scalar_nrun": power.nrun,
        "scalar_nrunrun": power.nrunrun,
        "pivot_scalar": power.pivot_scalar,
    }
    return read_camb(_keys("CAMB", "CAMB's parameters", values))


def _from_ccl(cosmo: Any) -> Imported:
    """CCL's neutrinos follow CLASS's conventions."""
    if type(cosmo).__name__ == "CosmologyCalculator":
        raise InputError("a CosmologyCalculator has tables of its own, which a model cannot hold")
    for key in ("mu_0", "sigma_0"):
        if cosmo[key]:
            raise InputError(f"CCL's {key} asks for modified gravity, which a model cannot hold")
    if abs(cosmo["Omega_g"] * cosmo["h"] ** 2 / omega_photons(cosmo["T_CMB"]) - 1) > 1e-3:
        raise InputError("CCL's Omega_g is not that of its T_CMB, which a model cannot hold")
    masses = list(cosmo["m_nu"])[: cosmo["N_nu_mass"]]
    amplitude = "sigma8" if np.isnan(cosmo["A_s"]) else "A_s"
    values = {
        **{key: cosmo[key] for key in ("h", "Omega_b", "Omega_k", "n_s", amplitude)},
        "Omega_cdm": cosmo["Omega_c"],
        "T_cmb": cosmo["T_CMB"],
        "N_ur": cosmo["N_nu_rel"],
        "N_ncdm": len(masses),
        "m_ncdm": masses,
        "T_ncdm": [cosmo["T_ncdm"]] * len(masses),
        "Omega_Lambda": 0,
        "w0_fld": cosmo["w0"],
        "wa_fld": cosmo["wa"],
    }
    return read_class(_keys("CCL", "CCL's cosmology", values))


def read_object(source: object) -> Imported:
    """Classes are known by their names, so that none of these packages has to be imported."""
    if isinstance(source, Mapping):
        return _from_classy(source)
    kinds = {(each.__module__.partition(".")[0], each.__name__) for each in type(source).__mro__}
    thing: Any = source
    if ("classy", "Class") in kinds:
        return _from_classy(thing.pars)
    if ("camb", "CAMBparams") in kinds:
        return _from_camb(thing)
    if ("camb", "CAMBdata") in kinds:
        return _from_camb(thing.Params)
    if ("pyccl", "Cosmology") in kinds:
        return _from_ccl(thing)
    raise InputError(
        f"a {type(source).__name__} is no file, no dictionary or Class of classy, no CAMBparams "
        "and no Cosmology of CCL"
    )

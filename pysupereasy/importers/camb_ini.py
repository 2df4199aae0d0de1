"""CAMB's .ini files."""

import re
from pathlib import Path
from typing import Any

from ..cosmology.distributions import thermal
from ..support import constants as c
from ..support.errors import InputError
from ..support.text_input import read_text
from .common import Imported, find_file, mass_for
from .keys import Entry, Keys, assignments, positive

SIGNS = frozenset(
    ["ombh2", "omch2", "omnuh2", "hubble", "scalar_amp", "scalar_amp(1)", "get_scalar_cls"]
)
LINK = re.compile(r"(?m)^[ \t]*(DEFAULT|INCLUDE)\((.+?)\)")
_ABSENT = {
    "another kind of dark energy": {
        "dark_energy_model": "fluid|ppf",
        "use_tabulated_w": "F|false|0",
    },
    "another sound speed of dark energy": {"cs2_lam": "1"},
    "other initial conditions than adiabatic ones": {"initial_condition": "1"},
    "a running of the running": {"scalar_nrunrun": "0"},
    "several primordial spectra": {"initial_power_num": "1"},
}
_HARMLESS = {
    "outputs": """
        output_root *_output_file output_file_headers get_* want_CMB* do_lensing* do_nonlinear
        nonlinear_model halofit_version HMcode_* HMCode_* Min_kh_nonlinear SPk_* transfer_* l_min
        l_max_* k_eta_max_* lens_output_margin lensing_method bispectrum_* do_primordial_bispectrum
        feedback_level print_* derived_parameters COBE_normalize CMB_outputscale Alens FITS_filename
        highL_unlensed_cl_template use_cl_spline_template version_check DebugParam DebugMsgs
        tensor_* pivot_tensor initial_ratio vector_mode num_redshiftwindows redshift* limber_*
        counts_* line_* Do21cm DoRedshiftLensing use_mK""",
    "precision": """
        *_boost *Boost accurate_* Accurate* high_accuracy_default massive_nu_approx evolve_*
        do_tensor_neutrinos do_late_rad_trunc* number_of_threads min_l_logl_sampling
        use_spline_template""",
    "recombination and reionisation": """
        recombination_model RECFAST_* [Azw]Gauss[12] reionization re_* reion_*
        include_helium_fullreion max_zrei""",
    "settings of physics that is switched off": """
        initial_vector wafile omega_baryon omega_cdm omega_lambda omega_neutrino
        AxionEffectiveFluid_* EarlyQuintessence_*""",
}


def camb_entries(path: Path, text: str, depth: int = 0) -> list[Entry]:
    """With those of the files that it names: INCLUDE adds keys, and DEFAULT only missing ones."""
    if depth > 8:
        raise InputError(f"{path}: DEFAULT and INCLUDE lead in a circle")
    entries = [
        entry._replace(key=re.sub(r"^(scalar_\w+|initial_ratio)\(1\)$", r"\1", entry.key))
        for entry in assignments(path, text, "#!")
    ]
    for kind, name in sorted(LINK.findall(text), key=lambda link: link[0] == "DEFAULT"):
        file = find_file(name.strip(), path)
        taken = {entry.key for entry in entries} if kind == "DEFAULT" else set()
        entries += [x for x in camb_entries(file, read_text(file), depth + 1) if x.key not in taken]
    return entries


def _per_state(keys: Keys, key: str, states: int) -> list[float]:
    values = keys.numbers(key, r"[\s,]+")
    if len(values) != states or min(values) <= 0:
        keys.refuse(f"{key} needs {states} positive values, one for each of nu_mass_eigenstates")
    return values


def _neutrinos(keys: Keys, T_cmb: float) -> tuple[list[dict[str, Any]], float]:
    """The blocks and N_ur.

    CAMB gives a mass state a share g of N_eff and of the density. Its n neutrinos have that share
    at (g/n)^¼ of the temperature of instant decoupling, and their mass follows from the density.
    """
    counts = keys.numbers("massive_neutrinos", r"[\s,]+")
    omega = keys.require("omnuh2") if any(counts) else keys.wanted("omnuh2", 0)
    if omega < 0 or (omega and not any(counts)) or any(n % 1 or n < 0 for n in counts):
        keys.refuse(f"omnuh2 = {omega:g} needs whole numbers of massive_neutrinos to hold it")
    massless = keys.wanted("massless_neutrinos", max(c.N_EFF_STANDARD - sum(counts), 0))
    states, shared = keys.get("nu_mass_eigenstates", 1), keys.flag("share_delta_neff", True)
    for key in ("nu_mass_degeneracies", "nu_mass_fractions"):
        keys.text(key)
    if not any(counts):
        return [], massless
    if states not in range(1, 6):
        keys.refuse("nu_mass_eigenstates must be a whole number from 1 to 5")
    counts = _per_state(keys, "massive_neutrinos", int(states))
    if shared:
        whole = int(massless + 1e-6)
        each = (massless + sum(counts)) / (max(whole, 0) + sum(counts))
        massless, shares = each * whole, [each * count for count in counts]
        if "nu_mass_degeneracies" in keys:
            keys.notes.append("As in CAMB, share_delta_neff overrides nu_mass_degeneracies.")
    else:
        shares = _per_state(keys, "nu_mass_degeneracies", int(states))
    if omega < 1e-7:  # CAMB takes this for none
        return [], massless + sum(shares)
    fractions = [1.0]
    if states > 1 or "nu_mass_fractions" in keys:
        fractions = _per_state(keys, "nu_mass_fractions", int(states))
    if abs(sum(fractions) - 1) > 1e-4:
        keys.refuse("nu_mass_fractions do not add up to 1")
    blocks = []
    for count, share, fraction in zip(counts, shares, fractions, strict=True):
        heat = positive(share / count, f"{keys.name}: the massive neutrinos' share of N_eff")
        T = T_cmb * (4 / 11) ** (1 / 3) * heat**0.25
        where = f"{keys.name}, omnuh2 = {omega:g}"
        mass = mass_for(thermal("fermi-dirac", 2 * count), omega * fraction, T, where)
        blocks.append(
            {"kind": "fermi-dirac", "mass_eV": mass, "temperature_K": T, "dof": 2 * count}
        )
        keys.notes.append(f"{count:g} of the neutrinos have {mass:.6g} eV, from omnuh2.")
    return blocks, massless


def read_camb(keys: Keys) -> Imported:
    keys.require_absent(_ABSENT)
    for key in ("thetastar", "cosmomc_theta"):
        if key in keys:
            keys.refuse(f"{key} is not CLASS's θ_s; replace it with the hubble that CAMB finds")
    if not keys.flag("use_physical", True):
        keys.refuse("CAMB no longer reads use_physical = F; give ombh2, omch2, omnuh2 and omk")
    T_cmb = keys.positive("temp_cmb", 2.7255)
    cosmology = {
        "H0": keys.require("hubble"),
        "omega_b": keys.require("ombh2"),
        "omega_cdm": keys.require("omch2"),
        "Omega_k": keys.wanted("omk", 0),
        "w0": keys.get("w", -1),
        "wa": keys.get("wa", 0),
        "T_cmb_K": T_cmb,
        "Y_He": keys.wanted("helium_fraction", 0.24),
        "A_s": keys.wanted("scalar_amp", 2e-9),
        "n_s": keys.wanted("scalar_spectral_index", 0.96),
        "alpha_s": keys.get("scalar_nrun", 0),
        "k_pivot_Mpc": keys.positive("pivot_scalar", 0.05),
    }
    hdm, cosmology["N_ur"] = _neutrinos(keys, T_cmb)
    return Imported({"cosmology": cosmology, "hdm": hdm}, keys.finish(_HARMLESS))

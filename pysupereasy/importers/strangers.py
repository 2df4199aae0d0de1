"""Files of codes that we do not read: how each is known, and which keys a model takes from it."""

import re

from ..support.errors import InputError

_NGENIC = (
    "Omega to Omega_m, OmegaBaryon to Omega_b, HubbleParam to h, Sigma8 to sigma8, PrimordialIndex "
    "to n_s (unless a table has the tilt), Box to box_Mpc_h (in Mpc/h), Nsample to particles and "
    "Redshift to start_redshift"
)
_SAMPLED = "H0, ns to n_s, logA to ln_1e10_A_s, mnu to sum_mass_eV under [[hdm]] and nnu to N_eff"
_MONTEPYTHON = (
    "h or H0, omega_b (about 0.022, though chains hold 100 times that), omega_cdm, n_s, "
    "ln10^{10}A_s to ln_1e10_A_s, and m_ncdm to masses_eV under [[hdm]], once for each of deg_ncdm"
)
# The first whose sign is found counts.
_STRANGERS = [
    ("a parameter file of 2LPTic", r"^\s*(GlassTileFac|OmegaDM_2ndSpecies)\s", _NGENIC),
    ("a parameter file of N-GenIC or 2LPTic", r"^\s*(Nsample|TileFac)\s+\d", _NGENIC),
    (
        "a parameter file of Gadget-2, Gadget-3 or Arepo",
        r"^\s*(TreeAllocFactor|SofteningHaloMaxPhys|SofteningComovingType0)\s+[\d.]",
        "Omega0 to Omega_m, OmegaBaryon to Omega_b, HubbleParam to h and BoxSize to box_Mpc_h (in "
        "Mpc/h); n_s and the amplitude are with its initial conditions",
    ),
    (
        "a settings file of gevolution",
        r"^\s*(IC generator|template file|tiling factor|gravity theory|initial redshift)\s*=",
        "h, omega_b, omega_cdm, A_s, n_s, N_ur, k_pivot to k_pivot_Mpc, m_ncdm to masses_eV under "
        "[[hdm]], boxsize to box_Mpc_h, Ngrid to mesh and 'initial redshift' to start_redshift",
    ),
    (
        "a parameter file of CONCEPT",
        r"^\s*([\u03a9\u2126](b|cdm)|a_begin|primordial_spectrum|potential_options)\s*=",
        "H0, Ωb to Omega_b, Ωcdm to Omega_cdm, A_s and n_s of primordial_spectrum, m_ncdm of "
        "class_params to masses_eV under [[hdm]], boxsize to box_Mpc_h (in Mpc/h) and "
        "1/a_begin − 1 to start_redshift",
    ),
    (
        "a parameter file of SWIFT",
        r"^(InternalUnitSystem|TimeIntegration):|^\s+(a_begin|Omega_lambda):",
        "h, Omega_cdm, Omega_b, N_ur, w_0 to w0, w_a to wa, M_nu_eV to masses_eV under [[hdm]] "
        "(once for each of deg_nu) and 1/a_begin − 1 to start_redshift; n_s, the amplitude and the "
        "box are with its initial conditions",
    ),
    (
        "a file of CosmoSIS's values",
        r"^\s*\[cosmological_parameters\]|cosmological_parameters--",
        "h0 to h, omega_m to Omega_m, omega_b to Omega_b (neither has h² there), ombh2 to omega_b, "
        "n_s, A_s, and mnu to sum_mass_eV under [[hdm]]",
    ),
    (
        "a best fit or summary of CosmoMC",
        r"^\s*(\d+\s+\S+\s+)?omegabh2\*?\s|^\s*param\[omegabh2\]",
        f"omegabh2 to omega_b, omegach2 to omega_cdm, {_SAMPLED}",
    ),
    (
        "a best fit, chain or input of Cobaya",
        r"^\s*-log\((Like|post)\)\s*=|^#?\s*weight\s+minuslogpost|^(likelihood|sampler):",
        f"ombh2 to omega_b, omch2 to omega_cdm, {_SAMPLED}",
    ),
    (
        "a best fit or input of MontePython",
        r"^\s*data\.parameters\[|\A\s*#(\s*[^\s,]+,)*\s*omega_(b|cdm),.*\n\s*[-\d.][^=]*\Z",
        _MONTEPYTHON,
    ),
]


def refuse_stranger(name: object, text: str) -> None:
    for what, sign, keys in _STRANGERS:
        if re.search(sign.replace(r"^\s", r"^[ \t]"), text, re.MULTILINE):
            raise InputError(
                f"{name} is {what}, which import does not read. Write a model with `pysupereasy "
                f"init`, and copy {keys}"
            )

"""One cosmology in each code's own words, with the keys that carry physics."""

import numpy as np

# h = 0.7, Ω_m = 0.3, Ω_b = 0.05, n_s = 0.95, and 100 Mpc/h with 32³ particles from z = 49.
CLASS = {
    **{"h": 0.7, "Omega_b": 0.05, "Omega_m": 0.3, "A_s": 2e-9, "n_s": 0.95, "alpha_s": 0.01},
    **{"k_pivot": 0.04, "T_cmb": 2.72, "N_ur": 2.0, "N_ncdm": 1, "m_ncdm": 0.1, "T_ncdm": 0.7},
    **{"deg_ncdm": 1, "ksi_ncdm": 0, "Omega_k": 0.01, "Omega_Lambda": 0, "w0_fld": -0.9},
    **{"wa_fld": 0.1, "cs2_fld": 1, "c_gamma_over_c_fld": 0.4, "YHe": 0.25, "omega_ncdm": 0},
    **{"ceff2_ur": 1 / 3, "cvis2_ur": 1 / 3, "Omega_scf": 0, "Omega_dcdmdr": 0, "f_idm": 0},
    **{"N_idr": 0, "Omega_EDE": 0, "DM_annihilation_efficiency": 0, "varying_alpha": 1},
    **{"ic": "ad", "Pk_ini_type": "analytic_Pk", "fluid_equation_of_state": "CLP"},
}
CAMB = {
    **{"hubble": 70, "ombh2": 0.0245, "omch2": 0.1205, "omnuh2": 0.002, "omk": 0.01, "w": -0.9},
    **{"wa": 0.1, "cs2_lam": 1, "dark_energy_model": "ppf", "temp_cmb": 2.72},
    **{"helium_fraction": 0.25, "massless_neutrinos": 1.2, "massive_neutrinos": 2},
    **{"nu_mass_eigenstates": 1, "nu_mass_fractions": 1, "share_delta_neff": "F"},
    **{"nu_mass_degeneracies": 2.1, "scalar_amp(1)": 2e-9, "scalar_spectral_index(1)": 0.95},
    **{"scalar_nrun(1)": 0.01, "scalar_nrunrun(1)": 0, "pivot_scalar": 0.04},
    **{"initial_condition": 1, "use_tabulated_w": "F"},
}
_SHARED = {
    **{"Omega_m": 0.3, "Omega_b": 0.05, "Omega_L": 0.7, "H0": 70, "sigma_8": 0.8, "Tcmb": 2.72},
    **{"N_ur": 1.02, "m_nu1": 0.05, "m_nu2": 0.01, "m_nu3": 0, "YHe": 0.25, "w_0": -0.9},
    **{"w_a": 0.1, "WDMmass": 0, "transfer": "CLASS"},
}
MONOFONIC = {"[setup]": None, "GridRes": 32, "BoxLength": 100, "zstart": 49, "DoFixing": "no"}
MONOFONIC |= {"[cosmology]": None, **_SHARED, "n_s": 0.95, "fnl": 0, "LSS_aniso_lx": 0}
MUSIC = {"[setup]": None, "levelmin": 5, "boxlength": 100, "zstart": 49, "use_2LPT": "no"}
MUSIC |= {"[cosmology]": None, **_SHARED, "nspec": 0.95}
MP_GADGET = {
    **{"Omega0": 0.3, "OmegaBaryon": 0.05, "OmegaLambda": 0, "Omega_fld": 0.69, "w0_fld": -0.9},
    **{"wa_fld": 0.1, "HubbleParam": 0.7, "Omega_ur": 1e-6, "MNue": 0.05, "MNum": 0.01, "MNut": 0},
    **{"CMBTemperature": 2.72, "PrimordialAmp": 2e-9, "PrimordialIndex": 0.95, "Sigma8": -1},
    **{"PrimordialRunning": 0.01, "MWDM_therm": 0, "RadiationOn": 1, "BoxSize": 100000},
    **{"Ngrid": 32, "Redshift": 49, "UnitLength_in_cm": 3.085678e21},
}
GADGET4 = {
    **{"Omega0": 0.3, "OmegaBaryon": 0.05, "OmegaLambda": 0.69, "HubbleParam": 0.7, "Hubble": 0.1},
    **{"UnitLength_in_cm": 3.085678e21, "UnitVelocity_in_cm_per_s": 1e5, "BoxSize": 100000},
    **{"GridSize": 32, "TimeBegin": 0.02, "Sigma8": 0.8, "PrimordialIndex": 0.95},
    **{"ComovingIntegrationOn": 1, "GravityConstantInternal": 0},
}
FORK = GADGET4 | {"Omega0": 0.29, "OmegaNuLin": 0.01, "OmegaNuPart": 0, "OmegaLambda": 0.7}
FORK |= {"MassHDM": 0.15, "NumHDM": 2, "NLR": 2}
MUFLR = {"n_s": 0.95, "sigma8": 0.8, "h": 0.7, "Omega_m": 0.3, "Omega_b": 0.05, "Omega_hdm": 0.01}
MUFLR |= {"T_cmb": 2.72, "w0": -0.9, "wa": 0.1, "[switches]": None, "T": 1.95, "m": 0.15}

FORMATS = {
    "CLASS": CLASS,
    "CAMB": CAMB,
    "monofonIC": MONOFONIC,
    "MUSIC": MUSIC,
    "MP-Gadget": MP_GADGET,
    "Gadget-4": GADGET4,
    "fork": FORK,
    "MuFLR-HDM": MUFLR,
}


def write(folder, code, keys):
    """The parameter file, with the tables that it needs beside it."""
    folder.mkdir(exist_ok=True)
    form = {"Gadget-4": "{}  {}", "fork": "{}  {}", "MuFLR-HDM": "{1}"}.get(code, "{} = {}")
    lines = [key if value is None else form.format(key, value) for key, value in keys.items()]
    text = "\n".join(lines).replace("[switches]", "0\n0\n2\n0\n200\n1\n0\ntk.dat\n1")
    if code == "fork":
        np.savetxt(folder / "tau_table.txt", [2e-4, 5e-4, 1e-3])
        np.savetxt(folder / "omega_table.txt", [0.002, 0.005, 0.003])
    if code == "MuFLR-HDM":
        q = np.linspace(0.01, 30, 200)
        np.savetxt(folder / "psd.dat", np.c_[q, 0.008 / (np.exp(q) + 1)])
        text += "\npsd.dat"
    (folder / "parameters").write_text(text + "\n")
    return folder / "parameters"

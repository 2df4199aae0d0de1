"""The .conf files of monofonIC and MUSIC, which share their section [cosmology]."""

from typing import Any

from .common import Imported, neutrinos
from .keys import Keys

MONOFONIC_SIGNS = frozenset(["setup/GridRes", "setup/BoxLength", "setup/LPTorder"])
MUSIC_SIGNS = frozenset(["setup/levelmin", "setup/levelmax", "setup/boxlength"])

# What their ParameterSet names: best fits 2.17 to 2.20 of Planck 2018's parameter tables.
_SET_KEYS = ("H0", "Omega_m", "Omega_b", "n_s", "A_s", "YHe")
_SETS = {
    "Planck2018EE": (67.321, 0.3158, 0.04938898, 0.96605, 2.1005e-9, 0.245401),
    "Planck2018EE+BAO": (67.702, 0.3106, 0.04897284, 0.96824, 2.1073e-9, 0.245425),
    "Planck2018EE+SN": (67.49, 0.3134, 0.04919537, 0.96654, 2.1020e-9, 0.245411),
    "Planck2018EE+BAO+SN": (67.742, 0.3099, 0.048891054, 0.96822, 2.1064e-9, 0.245421),
}
_DEFAULT_SET = "Planck2018EE+BAO+SN"
_PHYSICAL = (
    *_SET_KEYS,
    "nspec",
    "sigma_8",
    "Tcmb",
    "k_p",
    "N_ur",
    "w_0",
    "w_a",
    "w0",
    "wa",
    "alpha_s",
)
_MASSES = ("m_nu1", "m_nu2", "m_nu3")
_CALL_CLASS = ("CLASS", "zwindstroom")
_ABSENT = {
    "primordial non-Gaussianity": {"cosmology/fnl": "0", "cosmology/gnl": "0"},
    "a tidal field": {f"cosmology/LSS_aniso_l{axis}": "0" for axis in "xyz"},
    "warm dark matter or a cut-off": {"cosmology/WDMmass": "0", "cosmology/CDM_mass": "0"},
    "another shape of the spectrum": {
        "cosmology/transfer": "|".join(_CALL_CLASS)
        + "|eisenstein|bbks|camb_file|file_CAMB|linger++|music",
        "cosmology/gamma": "-1",
        "cosmology/beta_s": "0",
    },
    "another normalisation": {"setup/force_pnorm": "-1"},
}
_HARMLESS = {
    "its own numerics and outputs": """
        output/* execution/* poisson/* testing/* cosmology/ztarget cosmology/ZeroRadiation
        cosmology/no_vrel cosmology/sugiyama_corr setup/DoRemoveCornerModes setup/Glass*
        setup/ParticleMaskType setup/levelmin_TF setup/padding setup/overlap setup/align_top
        setup/ref_* setup/region* setup/blocking_factor setup/gridding_unit setup/force_equal_extent
        setup/*_shift setup/shift_? setup/use_LLA setup/periodic_TF setup/kspace_TF setup/verbosity
        setup/convolution_margin setup/fourier_splicing setup/preserve_dims setup/center_vel
        setup/zero_zoom_velocity setup/DoBaryonVrel setup/baryon_staggering setup/do_SPH""",
    "its neutrino particles; see [hybrid]": """
        setup/WithNeutrinos setup/ExcludeNeutrinos setup/CDMBaryonMatterOnly setup/Neutrino*
        setup/DoNeutrino*""",
    "phases, which differ here": "random/*",
    "settings of physics that is switched off": """
        cosmology/WDMg_x cosmology/WDMnu cosmology/WDMtftype cosmology/CDM_Tkd cosmology/nf
        cosmology/k0 cosmology/norm""",
}


def _named_set(keys: Keys) -> str | None:
    name = keys.text("cosmology/ParameterSet", "none")
    if name == "none":
        return None
    if name not in _SETS:
        keys.refuse(f"ParameterSet = {name[:40]} is none of {', '.join(_SETS)}")
    for key in (*_PHYSICAL, *_MASSES, "deg_nu1"):
        if f"cosmology/{key}" in keys:
            keys.refuse(
                f"some versions ignore {key} beside a ParameterSet, and others obey it; set "
                "ParameterSet = none and give each value, or delete it"
            )
    keys.notes.append(f"The cosmology is the ParameterSet {name}, with one neutrino of 0.06 eV.")
    return name


def _cosmology(keys: Keys, default_mass_eV: float) -> dict[str, Any]:
    keys.require_absent(_ABSENT)
    name = _named_set(keys)
    usual = dict(zip(_SET_KEYS, _SETS[name or _DEFAULT_SET], strict=True))
    usual["m_nu1"] = 0.06 if name else default_mass_eV

    def value(*spellings: str, default: float | None = None) -> float:
        if found := keys.one_of(*(f"cosmology/{key}" for key in spellings)):
            return found[1]
        if default is not None:
            return default
        return usual[spellings[0]] if name else keys.lacks(spellings[0], usual[spellings[0]])

    masses = {key: value(key, default=None if key == "m_nu1" else 0) for key in _MASSES}
    usual["N_ur"] = 3.046 - sum(mass > 1e-9 for mass in masses.values())
    for key in _MASSES:
        copies = value(degeneracy := key.replace("m_", "deg_"), default=1)
        if copies != 1 and masses[key] and not (copies in (2, 3) and "cosmology/N_ur" in keys):
            keys.refuse(f"{degeneracy} must be 1, or else 2 or 3 with N_ur given beside it")
        masses |= {f"{key} ({n})": masses[key] for n in (2, 3) if n <= copies}
    amplitude = keys.one_of("cosmology/A_s", "cosmology/sigma_8")
    cosmology = {key: value(key) for key in ("H0", "Omega_m", "Omega_b", "N_ur")} | {
        "sigma8" if amplitude and "sigma" in amplitude[0] else "A_s": value("A_s", "sigma_8"),
        "n_s": value("n_s", "nspec"),
        "alpha_s": value("alpha_s", default=0),
        "k_pivot_Mpc": value("k_p", default=0.05),
        "w0": value("w_0", "w0", default=-1),
        "wa": value("w_a", "wa", default=0),
        "T_cmb_K": value("Tcmb", default=2.7255),
        "Y_He": value("YHe", default=usual["YHe"]),
    }
    gap = 1 - cosmology["Omega_m"] - value("Omega_L", default=1 - cosmology["Omega_m"])
    if abs(gap) > 1e-3:
        keys.refuse(
            f"Omega_m and Omega_L leave {gap:.3g}, which is curvature to MUSIC 1 and dark energy "
            "to MUSIC 2 and monofonIC; delete Omega_L, and give the model its Omega_k, if any"
        )
    source = keys.text("cosmology/transfer_file") or keys.text("cosmology/transfer", "CLASS")
    if source not in _CALL_CLASS:
        keys.notes.append(f"The spectrum will be CLASS's, and not that of {source}.")
    return {"cosmology": cosmology, "hdm": neutrinos(keys, masses)}


def _finish(keys: Keys, data: dict[str, Any], sizes: tuple[str, str], **section: Any) -> Imported:
    """`sizes` are the keys of the box's side and of its particles."""
    found = {key: keys.one_of(f"setup/{key}") for key in (*sizes, "zstart")}
    if missing := [key for key, each in found.items() if not each]:
        keys.notes.append(f"NOT in the file: {', '.join(missing)}. So there is no [simulation].")
    else:
        side, count, start = (each[1] for each in found.values() if each)
        particles = 2 ** min(count, 30) if sizes[1] == "levelmin" else count
        data["simulation"] = section | {
            "box_Mpc_h": side,
            "particles": particles,
            "mesh": 2 * particles,
            "start_redshift": start,
        }
        keys.notes.append("The mesh is twice the particles, and the only output is at z = 0.")
    if keys.flag("setup/DoBaryons", False) | keys.flag("setup/baryons", False):
        keys.notes.append("NOT carried over: baryons as particles of their own.")
    return Imported(data, keys.finish(_HARMLESS))


def read_monofonic(keys: Keys) -> Imported:
    data, order = _cosmology(keys, 0.06), keys.get("setup/LPTorder", 2)
    if order > 2:
        keys.notes.append(f"NOT carried over: LPTorder = {order:g}. The model has 2LPT.")
    if (load := keys.text("setup/ParticleLoad", "sc")) != "sc":
        keys.notes.append(f"NOT carried over: ParticleLoad = {load}. The lattice is simple cubic.")
    return _finish(
        keys,
        data,
        ("BoxLength", "GridRes"),
        initial_conditions="zeldovich" if order == 1 else "2lpt",
        fixed_amplitudes=keys.flag("setup/DoFixing", False),
        paired_phases=keys.flag("setup/DoInversion", False),
    )


def read_music(keys: Keys) -> Imported:
    # MUSIC 1 has no neutrinos. Only MUSIC 2 calls CLASS, and it has one unless told otherwise.
    data = _cosmology(keys, 0.06 if keys.text("cosmology/transfer") == "CLASS" else 0.0)
    if keys.get("setup/levelmax", 0) > keys.get("setup/levelmin", 0):
        keys.notes.append("NOT carried over: the zoom region. The particles are those of levelmin.")
    return _finish(
        keys,
        data,
        ("boxlength", "levelmin"),
        initial_conditions="2lpt" if keys.flag("setup/use_2LPT", False) else "zeldovich",
        fixed_amplitudes=keys.flag("setup/fix_mode_amplitude", False),
        paired_phases=keys.flag("setup/flip_mode_amplitude", False),
    )

"""Relics as papers state them, against CLASS and CAMB."""

import camb
import pytest
from classy import Class

import pysupereasy as pse
from pysupereasy.cosmology.model_file import model_from_dict
from pysupereasy.cosmology.sound_horizon import hubble_and_angle
from pysupereasy.cosmology.universe import Universe

from ..models import MINIMAL, PLANCK, with_hot

FERMION = {"kind": "fermi-dirac", "mass_eV": 30.0, "dof": 2}
BOSON = {"kind": "bose-einstein", "mass_eV": 2.0, "dof": 1}
PRIMORDIAL = {"n_s": 0.96, "A_s": 2e-9}


def in_class(mass_eV, temperature_K, families=1.0):
    """A fermion's Ω h² and ΔN_eff."""
    cosmos = Class()
    relic = {"m_ncdm": mass_eV, "T_ncdm": temperature_K / 2.7255, "deg_ncdm": families}
    cosmos.set({"N_ncdm": 1, "N_ur": 0, "h": 0.7, "omega_cdm": 0.01, "T_cmb": 2.7255, **relic})
    cosmos.compute(["background"])
    return cosmos.Omega_nu * 0.7**2, cosmos.Neff()


@pytest.mark.parametrize(
    ("key", "value", "omega", "N_eff"),
    [
        ("Delta_N_eff", 0.05, None, 0.05),
        ("omega", 0.02, 0.02, None),
        ("Omega", 0.04, 0.04 * 0.6766**2, None),
        ("dark_matter_share", 0.25, 0.25 * 0.262 * 0.6766**2, None),
    ],
)
def test_class_finds_the_abundance_that_was_stated(key, value, omega, N_eff):
    facts = pse.info(with_hot(FERMION | {key: value}))
    found = in_class(30.0, facts["species"][0]["temperature_K"])
    assert found == pytest.approx((omega or facts["omega_hdm"], facts["N_eff"] - 3.044), rel=1e-4)
    assert found[1] == pytest.approx(N_eff or found[1], rel=1e-4)


def test_a_boson_at_the_neutrinos_temperature_has_four_sevenths():
    (species,) = pse.info(with_hot(BOSON | {"Delta_N_eff": 4 / 7}))["species"]
    assert species["temperature_K"] == pytest.approx(2.7255 * (4 / 11) ** (1 / 3), rel=1e-9)


@pytest.mark.parametrize(
    ("production", "mass_eV"), [("thermal", 0.4 / 0.3**0.75), ("Dodelson-Widrow", 0.4 / 0.3)]
)
def test_sterile_neutrinos_are_plancks(production, mass_eV):
    sterile = {"kind": "sterile", "m_eff_eV": 0.4, "Delta_N_eff": 0.3, "production": production}
    facts = pse.info(with_hot(sterile))
    theirs = camb.set_params(H0=67.66, mnu=0.06, meffsterile=0.4, nnu=3.344)
    omega = theirs.omnuh2 - camb.set_params(H0=67.66, mnu=0.06).omnuh2
    assert (facts["omega_hdm"], facts["N_eff"]) == pytest.approx((omega, theirs.N_eff), rel=1e-4)
    (species,) = facts["species"]
    assert species["mass_eV"] == pytest.approx(mass_eV, rel=1e-12)
    found = in_class(mass_eV, species["temperature_K"], 1 if production == "thermal" else 0.3)
    assert found == pytest.approx((omega, 0.3), rel=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        ("h", "Omega_b", "Omega_m"),
        ("H0", "omega_b", "omega_cdm"),
        ("omega_b", "omega_cdm", "Omega_m"),
        ("Omega_b", "Omega_cb", "omega_m"),
        pytest.param(("theta_s_100", "omega_b", "Omega_m"), marks=pytest.mark.slow),
    ],
)
def test_shares_and_densities_hold_however_the_cosmology_is_stated(keys):
    hot = [MINIMAL, FERMION | {"dark_matter_share": 0.4}, BOSON | {"Omega": 0.01}]
    truth, universe = pse.info(with_hot(*hot)), Universe.of(with_hot(*hot))
    if "theta_s_100" in keys:
        densities = {name: [truth[name], 0] for name in ("omega_b", "omega_cdm")}
        given = universe.cosmology, universe.species, universe.N_ur, densities, truth["h"]
        truth["theta_s_100"] = hubble_and_angle(*given)[1]
    facts = pse.info(pse.Model(cosmology={key: truth[key] for key in keys} | PRIMORDIAL, hdm=hot))
    warm, boson = (each["Omega"] for each in facts["species"][-2:])
    assert facts["h"] == pytest.approx(PLANCK["h"], rel=3e-5 if "theta_s_100" in keys else 1e-10)
    assert (warm / (warm + facts["Omega_cdm"]), boson) == pytest.approx((0.4, 0.01), rel=1e-9)


def test_a_relic_may_be_all_the_dark_matter(tmp_path):
    pse.save_model(with_hot(FERMION | {"dark_matter_share": 1}), tmp_path / "warm.toml")
    facts = pse.info(tmp_path / "warm.toml")
    assert (facts["Omega_cdm"], facts["Omega_hdm"]) == pytest.approx((0, 0.262), abs=1e-12)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (
            [FERMION],
            "exactly one of temperature_K, Delta_N_eff, Omega, omega and dark_matter_share",
        ),
        ([FERMION | {"omega": 0.1, "temperature_K": 1}], "exactly one of temperature_K and omega"),
        ([FERMION | {"mass_eV": 0, "omega": 0.1}], "omega needs a mass"),
        ([FERMION | {"f_wdm": 0.1}], "its density is Omega, omega"),
        ([FERMION | {"dark_matter_share": 0.6}] * 2, "add up to 1.2"),
        ([FERMION | {"Omega": 0.3}], "give dark_matter_share = 1"),
        ([{"kind": "sterile", "m_eff_eV": 0.4, "Delta_N_eff": 0.3}], "production"),
    ],
)
def test_refusals(entries, message):
    with pytest.raises(pse.InputError, match=message):
        Universe.of(model_from_dict({"cosmology": PLANCK, "hdm": entries}, "the model"))


def test_all_the_dark_matter_needs_a_total():
    cosmology = {"h": 0.7, "omega_b": 0.022, "omega_cdm": 0.0} | PRIMORDIAL
    with pytest.raises(pse.InputError, match="give the relics no density; state all matter"):
        pse.info(pse.Model(cosmology=cosmology, hdm=[FERMION | {"dark_matter_share": 1}]))

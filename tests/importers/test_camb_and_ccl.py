"""CAMB's files and objects, and CCL's, against those packages themselves."""

import camb
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import pysupereasy as pse

from .formats import CAMB, write

NEEDED = {
    **{"get_scalar_cls": "F", "get_transfer": "T", "transfer_kmax": 0.8, "reionization": "T"},
    **{"transfer_k_per_logint": 0, "transfer_num_redshifts": 1, "transfer_high_precision": "T"},
    **{"re_use_optical_depth": "T", "re_optical_depth": 0.054},
}
Z = np.array([0.5, 3, 30, 999])


def rates(model):
    return pse.Response.from_model(model).expansion_rate(1 / (1 + Z))


def test_file_gives_the_spectrum_of_camb(tmp_path):
    """With curvature, w0-wa, running, another pivot, helium and warmer neutrinos all at once."""
    file = write(tmp_path, "CAMB", CAMB | NEEDED)
    results = camb.get_results(camb.read_ini(str(file)))
    k, _, (power,) = results.get_linear_matter_power_spectrum("delta_nonu", "delta_nonu")
    ours, inside = pse.linear_power(pse.model_from(file), 0.5), (k >= 0.01) & (k <= 0.5)
    found = np.exp(CubicSpline(np.log(ours.k), np.log(ours.P_cb))(np.log(k[inside])))
    error = np.abs(found / power[inside] - 1)
    print(f"P_cb against CAMB: {error.max():.3%} at k = {k[inside][error.argmax()]:.3g}")
    assert error.max() < 0.002


@pytest.mark.parametrize(
    "keys",
    [
        {"mnu": 0, "nnu": 3.3},
        {"mnu": 0.06, "omk": -0.03},
        {"mnu": 0.12, "neutrino_hierarchy": "inverted", "w": -0.8, "wa": -0.5},
        {"mnu": 0.06, "nnu": 3.5, "meffsterile": 0.3},
    ],
)
def test_objects_and_written_files_have_the_expansion_of_camb(tmp_path, keys):
    params = camb.set_params(H0=68, ombh2=0.022, omch2=0.12, dark_energy_model="ppf", **keys)
    results = camb.get_background(params, no_thermo=True)
    params.write_ini(str(tmp_path / "a.ini"))
    (tmp_path / "b.ini").write_text("DEFAULT(a.ini)\nscalar_amp(1) = 3e-9\n")
    for source in (params, results, tmp_path / "b.ini"):
        model = pse.model_from(source)
        assert rates(model) == pytest.approx(results.hubble_parameter(Z) / 68, rel=2e-5)
        assert pse.info(model)["N_eff"] == pytest.approx(keys.get("nnu", 3.044), rel=1e-6)
    assert model.cosmology.A_s == 3e-9


def test_shared_heating_is_that_of_camb(tmp_path):
    keys = CAMB | NEEDED | {"share_delta_neff": "T", "massless_neutrinos": 1.6}
    keys |= {"nu_mass_eigenstates": 2, "massive_neutrinos": "2 1", "nu_mass_fractions": "0.3 0.7"}
    del keys["nu_mass_degeneracies"]
    params = camb.read_ini(str(write(tmp_path, "CAMB", keys)))
    expected = camb.get_background(params, no_thermo=True).hubble_parameter(Z) / 70
    for source in (params, tmp_path / "parameters"):
        assert rates(pse.model_from(source)) == pytest.approx(expected, rel=2e-5)


def test_objects_with_other_physics_are_refused():
    params = camb.set_params(H0=68, ombh2=0.022, omch2=0.12)
    params.scalar_initial_condition = "initial_iso_CDM"
    with pytest.raises(pse.InputError, match="adiabatic"):
        pse.model_from(params)
    params.DarkEnergy = camb.dark_energy.AxionEffectiveFluid()
    with pytest.raises(pse.InputError, match="AxionEffectiveFluid"):
        pse.model_from(params)
    with pytest.raises(pse.InputError, match="none of CLASS's"):
        pse.model_from({"ombh2": 0.022})
    with pytest.raises(pse.InputError, match="a float is no file"):
        pse.model_from(0.7)


@pytest.mark.parametrize(
    "keys",
    [
        {"sigma8": 0.8},
        {"A_s": 2e-9, "m_nu": 0.15, "Neff": 3.3, "Omega_k": 0.02, "w0": -0.9, "wa": 0.1},
    ],
)
def test_cosmology_of_ccl(keys):
    ccl = pytest.importorskip("pyccl")
    common = {"Omega_c": 0.25, "Omega_b": 0.05, "h": 0.7, "n_s": 0.95}
    cosmo = ccl.Cosmology(**common, **keys)
    model = pse.model_from(cosmo)
    assert rates(model) == pytest.approx(cosmo.h_over_h0(1 / (1 + Z)), rel=2e-5)
    assert (model.cosmology.sigma8, model.cosmology.A_s) == (keys.get("sigma8"), keys.get("A_s"))
    gravity = ccl.modified_gravity.MuSigmaMG(mu_0=0.1)
    with pytest.raises(pse.InputError, match="modified gravity"):
        pse.model_from(ccl.Cosmology(**common, **keys, mg_parametrization=gravity))

"""Other codes' parameter files."""

import numpy as np
import pytest
from classy import Class

import pysupereasy as pse

BASE = "h = 0.68\nomega_b = 0.0224\nomega_cdm = 0.12\nA_s = 2.2e-9\nn_s = 0.96\n"
Q = np.linspace(0.01, 30, 1500)
FAMILY = 2 / (2 * np.pi) ** 3 / (np.exp(Q) + 1)
INIS = {
    "blank values and deg_ncdm": (
        BASE + "N_ur = 0.00441\nN_ncdm = 1 # one mass\nm_ncdm = 0.1\ndeg_ncdm = 3\nT_ncdm =\n"
        "Omega_ncdm = \nncdm_psd_filenames =\nk_pivot = 0.02\n"
    ),
    "a file, with mass and density": (
        BASE + "N_ur = 2.5\nN_ncdm = 1\nm_ncdm = 0.2\nomega_ncdm = 0.002\nT_ncdm = 0.65\n"
        "use_ncdm_psd_files = 1\nncdm_psd_filenames = psd.dat\n"
    ),
    "a density alone, and dark energy": (
        "H0 = 70\nOmega_m = 0.3\nOmega_b = 0.045\nsigma8 = 0.8\nN_ncdm = 1\nOmega_ncdm = 0.004\n"
        "Omega_Lambda = 0\nw0_fld = -0.9\nwa_fld = 0.1\nN_ur = 2.0308\n"
    ),
}


def imported(tmp_path, text, name="input.ini"):
    (tmp_path / name).write_text(text)
    notes = pse.import_model(tmp_path / name, tmp_path / "new/model.toml")
    return pse.load_model(tmp_path / "new/model.toml"), " ".join(notes)


@pytest.mark.parametrize("name", INIS)
@pytest.mark.slow
def test_class_ini_gives_the_spectrum_of_class_on_that_file(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    np.savetxt("psd.dat", np.c_[Q, FAMILY * (1 + 0.1 * Q)])
    model, notes = imported(tmp_path, INIS[name])
    assert ("rescaled" in notes) == ("mass and density" in name)

    pairs = (line.partition("#")[0].split("=") for line in INIS[name].splitlines())
    cosmos = Class()
    cosmos.set({key.strip(): value.strip() for key, value in pairs if value.strip()})
    # CLASS's default precision is itself off by more than the tolerance.
    cosmos.set({"ncdm_fluid_approximation": 3, "l_max_ncdm": 30, "tol_ncdm_synchronous": 1e-4})
    cosmos.set({"output": "mPk", "P_k_max_h/Mpc": 1.0, "evolver": 0})
    # These only save time. Modes beyond 2/Mpc hold 1e-4 of σ8², and the default goes to 10.
    cosmos.set({"perturbations_integration_stepsize": 10, "k_max_for_pk_sigma8_min": 2})
    cosmos.set({"tight_coupling_trigger_tau_c_over_tau_k": 0.05})
    cosmos.compute()
    h, ours = cosmos.h(), pse.linear_power(model, 0.5)
    chosen = np.flatnonzero((ours.k > 1e-3) & (ours.k < 0.5))[::20]
    error = ours.P_cb[chosen] / [cosmos.pk_cb_lin(h * k, 0) * h**3 for k in ours.k[chosen]] - 1
    print(name, pse.info(model)["Omega_hdm"] / cosmos.Omega_nu - 1, np.abs(error).max())
    assert pse.info(model)["Omega_hdm"] == pytest.approx(cosmos.Omega_nu, rel=1e-3)
    assert np.abs(error).max() < 1e-3


def test_chemical_potential_and_lists_have_the_background_of_class(tmp_path):
    keys = {"N_ncdm": 2, "m_ncdm": "0.3, 0.1", "ksi_ncdm": "0.5, 0", "T_ncdm": "0.7, 0.5"}
    model, _ = imported(tmp_path, "".join(f"{key} = {value}\n" for key, value in keys.items()))
    cosmos = Class()
    cosmos.set(keys)
    cosmos.compute(["background"])
    facts = pse.info(model)
    assert [facts["Omega_hdm"], facts["N_eff"], facts["Omega_m"]] == pytest.approx(
        [cosmos.Omega_nu, cosmos.Neff(), cosmos.Omega_m()], rel=1e-4
    )


def test_what_is_lacking_is_named_and_heads_the_file(tmp_path):
    model, notes = imported(tmp_path, "h = 0.7\nOmega_k = 0.01\nalpha_s = 0.02\ntau_reio = 0.05\n")
    assert (model.cosmology.Omega_k, model.cosmology.alpha_s) == (0.01, 0.02)
    for text in (notes, (tmp_path / "new/model.toml").read_text()):
        assert all(f"{key} = " in text for key in ("omega_b", "omega_cdm", "A_s", "n_s", "N_ur"))
        assert "tau_reio" in text


def test_several_files_of_class_are_one_input(command, tmp_path):
    files = [tmp_path / name for name in ("a.ini", "b.pre", "c.pre")]
    texts = [BASE + "w0_fld = -0.8\nwa_fld = -0.4", "Omega_Lambda = 0\nh = .68", "h = 0.6800001"]
    for file, text in zip(files, texts, strict=True):
        file.write_text(text)
    assert "unclear which dark energy" in command("import", files[0], "-o", tmp_path / "m.toml")[2]
    assert "h is 0.68 in" in command("import", *files, "-o", tmp_path / "m.toml")[2]
    assert command("import", *files[:2], "-o", tmp_path / "m.toml")[0] == 0
    cosmology = pse.load_model(tmp_path / "m.toml").cosmology
    assert (cosmology.w0, cosmology.wa) == (-0.8, -0.4)
    assert "is an input" in command("import", *files[:2], "-o", files[1], "--force")[2]
    assert "not ours to replace" in command("import", *files[:2], "-o", files[2], "--force")[2]
    assert [file.read_text() for file in files] == texts


def test_sound_angle_and_neff_are_found_as_class_finds_them():
    keys = {"100*theta_s": 1.04, "omega_b": 0.022, "omega_cdm": 0.12, "A_s": 2e-9, "n_s": 0.96}
    keys |= {"N_ncdm": 1, "m_ncdm": 0.1, "Neff": 3.3}
    cosmos = Class()
    cosmos.set(keys)
    cosmos.compute(["thermodynamics"])
    for source in (keys, cosmos):
        facts = pse.info(pse.model_from(source))
        print(f"h against CLASS's own search: {facts['h'] / cosmos.h() - 1:.1e}")
        assert [facts["h"], facts["N_eff"]] == pytest.approx([cosmos.h(), cosmos.Neff()], rel=1e-4)


MUFLR = "0.96 0.8 0.7 0.3 0.05 0.01 2.7255 -0.9 0.1 0 0 2 0 200 1 0 tk.dat 1 1.95 0.15 psd.dat"


def test_muflr_file(tmp_path):
    np.savetxt(tmp_path / "psd.dat", np.c_[Q, FAMILY])
    model, notes = imported(tmp_path, "# remark\n" + MUFLR.replace(" ", "\n"), "params.dat")
    facts = pse.info(model)
    assert (model.cosmology.sigma8, model.cosmology.w0, facts["Omega_m"]) == (0.8, -0.9, 0.3)
    assert [facts["Omega_hdm"], facts["effective_mass_eV"]] == pytest.approx([0.01, 0.15])
    assert "NOT in the file: N_ur" in notes


FORK = {
    **{"Omega0": 0.3, "OmegaNuLin": 0.01, "OmegaBaryon": 0.05, "HubbleParam": 0.7, "NLR": 3},
    **{"NumHDM": 2, "MassHDM": 0.15, "BoxSize": "256000 % kpc/h", "UnitLength_in_cm": 3.085678e21},
    **{"GridSize": 64, "TimeBegin": 0.02, "Seed": 7, "OutputListOn": 1},
}


@pytest.mark.parametrize("bins", ["gauss-laguerre", "even"])
def test_files_of_the_papers_fork(tmp_path, bins):
    q, weight = np.polynomial.laguerre.laggauss(15)
    q, width = (q, weight * np.exp(q)) if bins != "even" else (np.arange(0.25, 15, 0.5), 1)
    mass = width * q**2 / (np.exp(q) + 1)
    np.savetxt(tmp_path / "tau_table.txt", q * 1.95 * 8.617333e-5)
    np.savetxt(tmp_path / "omega_table.txt", 0.01 * mass / mass.sum())
    (tmp_path / "outputs.txt").write_text("0.5\n1.0\n")
    (tmp_path / "Config.sh").write_text("#PMGRID=64\nPMGRID=256\n")
    text = "".join(f"{key}  {value}\n" for key, value in FORK.items())
    model, notes = imported(tmp_path, text, "param.txt")
    box = model.simulation
    assert (box.box_Mpc_h, box.start_redshift) == pytest.approx((256, 49))
    assert (box.mesh, box.seed, box.output_redshifts) == (256, 7, (1, 0))
    assert "NOT in the file: n_s and A_s" in notes

    flows = pse.info(model)["flows"]
    speeds = q * 1.95 * 8.617333e-5 / 0.15 * 299792.458
    assert [flow["speed_km_s"] for flow in flows] == pytest.approx(speeds, rel=1e-12)
    assert [flow["Omega"] for flow in flows] == pytest.approx(0.01 * mass / mass.sum(), rel=1e-12)
    k = np.array([0.01, 0.1, 1])
    x = np.outer(k, speeds) / (100 * np.sqrt(1.5 * 0.31))
    expected = 1 / (1 + x + x**2) @ mass / mass.sum()
    assert pse.table(model, 0, k)["hdm_over_cb"] == pytest.approx(expected, rel=1e-9)
    assert pse.info(model)["N_ur"] == pytest.approx(3.044 - 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "21 lines"),
        ("[cosmology]\nh = 0.7", "model file already"),
        ("Omega0 0.3\nNLR 2", "no OmegaNuLin"),
        ("PERIODIC\nPMGRID=256\n", "is a Config.sh"),
        ("colour = red", "no cosmological keys"),
        (BASE + "Omega_smg = 0.1", "unknown in a file of CLASS: Omega_smg"),
        (BASE + "w0_fld: -0.9", "line 6: expected key = value"),
        (BASE + "m_ncdm = 0.1", "ignores m_ncdm without N_ncdm"),
        (BASE + "N_eff = 3.044", "CLASS 3.3 no longer reads N_eff"),
        (BASE + "ceff2_ur = 0.3", "ceff2_ur = 0.3 asks for"),
        (BASE + "Omega_Lambda = 0\nfluid_equation_of_state = EDE", "early dark energy"),
        (BASE + "Omega_fld = 0.2\nw0_fld = -0.9", "mixes a cosmological constant"),
        ("hubble = 70\nomch2 = 0.12", "has no ombh2"),
        ("thetastar = 0.0104\nombh2 = 0.02", "not CLASS's θ_s"),
        ("hubble = 70\nombh2 = 0.02\nomch2 = 0.1\nomnuh2 = 0.001", "massive_neutrinos"),
        ("DEFAULT(input.ini)", "in a circle"),
        ("[setup]\nGridRes = 8\n[cosmology]\nParameterSet = Planck2018EE\nH0 = 70", "ignore H0"),
        ("Omega0 = 0.3\nOutputList = 1", "name MP-GenIC's parameter file too"),
        ("OmegaNuLin 0.01", "has no HubbleParam"),
        (BASE + "h = 0.7", "line 6: h is given a second time"),
        (BASE + "H0 = 70", "only one of h and H0"),
        ("H = 0.7", "would ignore H, because of its letter case"),
        ("h = abc", "expected a number"),
        ("h = 0", "must be positive"),
        ("100*theta_s = 1.04\nOmega_g = 5e-5", "give omega_g instead"),
        ("N_ncdm = 2\nm_ncdm = 0.1", "1 values, but N_ncdm is 2"),
        ("N_ncdm = 1e9", "whole number up to 64"),
        ("N_ncdm = 1\nuse_ncdm_psd_files = 1\nncdm_psd_filenames = no.dat", "no.dat is neither"),
        ("N_ncdm = 1\nomega_ncdm = 1e-9", "no mass gives"),
        (MUFLR.replace("0.96", "x").replace(" ", "\n"), "line 1: expected a number"),
    ],
)
def test_bad_files_name_the_cause_and_write_nothing(tmp_path, text, words):
    with pytest.raises(pse.InputError, match=words):
        imported(tmp_path, text)
    assert not (tmp_path / "new").exists()


@pytest.mark.filterwarnings("ignore::pysupereasy.ModelWarning")
def test_warm_dark_matter_alone_is_imported(tmp_path):
    text = "h = 0.7\nomega_cdm = 0\nN_ncdm = 1\nm_ncdm = 2e3\nT_ncdm = 0.127\nomega_ncdm = 0.12"
    (tmp_path / "warm.ini").write_text(text)
    pse.import_model(tmp_path / "warm.ini", tmp_path / "warm.toml")
    facts = pse.info(tmp_path / "warm.toml")
    assert (facts["omega_cdm"], facts["omega_hdm"]) == pytest.approx((0, 0.12), abs=1e-6)

"""One cosmology, stated in every way."""

import math
from itertools import combinations

import pytest
from classy import Class
from hypothesis import given
from hypothesis import strategies as st

import pysupereasy as pse
from pysupereasy.class_io import process
from pysupereasy.schema.presets import PRESETS
from pysupereasy.transfer import power

from ..conftest import SMALL_BOX
from ..models import HOT, MINIMAL, PLANCK, model

PRIMORDIAL = {"n_s": 0.96, "A_s": 2e-9}
ONE = [{"kind": "neutrinos", "masses_eV": [0.06]}]
KEYS = ["h", "H0", "Omega_m", "omega_m", "Omega_cb", "Omega_cdm", "omega_cdm", "Omega_b", "omega_b"]


def values(h, omega_b, omega_cdm, omega_hdm):
    omega = {"b": omega_b, "cdm": omega_cdm, "cb": omega_b + omega_cdm}
    omega["m"] = omega["cb"] + omega_hdm
    return (
        {"h": h, "H0": 100 * h}
        | {f"omega_{name}": value for name, value in omega.items()}
        | {f"Omega_{name}": value / h**2 for name, value in omega.items()}
    )


def sufficient(keys):
    """By the rules that a reader would apply, and not by ranks."""
    hubble = [key for key in keys if key in ("h", "H0")]
    upper, lower = ([k[6:].replace("cb", "m") for k in keys if k[:2] == x] for x in ("Om", "om"))
    if len(keys) != 3 or len(hubble) > 1 or len(set(upper)) < len(upper):
        return False
    return len(set(upper + lower)) == 2 if hubble else bool(upper and lower)


def test_each_set_of_keys_is_taken_or_refused_by_name():
    truth, taken = values(0.7, 0.022, 0.12, 0), 0
    for keys in (each for size in (1, 2, 3, 4) for each in combinations(KEYS, size)):
        stated = {key: truth[key] for key in keys} | PRIMORDIAL
        if sufficient(keys):
            assert pse.info(pse.Model(cosmology=stated))["h"] == pytest.approx(0.7, rel=1e-12)
            taken += 1
        else:
            with pytest.raises(ValueError, match=f"too (many|few) keys.*({'|'.join(keys)})"):
                pse.Cosmology(**stated)
    assert taken > 50


@given(
    st.sampled_from([keys for keys in combinations(KEYS, 3) if sufficient(keys)]),
    st.tuples(st.floats(0.55, 0.8), st.floats(0.02, 0.025), st.floats(0.11, 0.14)),
    st.sampled_from(["lcdm", "minimal", "e3"]),
    st.sampled_from(["A_s", "ln_1e10_A_s"]),
    st.sampled_from(["N_ur", "N_eff"]),
    st.floats(-0.1, 0.1),
)
def test_every_statement_gives_the_same_model(keys, point, hot, amplitude, radiation, Omega_k):
    relics = pse.info(model(hot))
    truth = values(*point, relics["Omega_hdm"] * PLANCK["h"] ** 2)
    truth |= {"A_s": 2e-9, "ln_1e10_A_s": math.log(20), "n_s": 0.96, "Omega_k": Omega_k}
    truth |= {"N_ur": relics["N_ur"] + 0.3, "N_eff": relics["N_eff"] + 0.3}
    stated, plain = (
        pse.Model(cosmology={key: truth[key] for key in [*each, "n_s", "Omega_k"]}, hdm=HOT[hot])
        for each in ([*keys, amplitude, radiation], ["h", "Omega_m", "Omega_b", "A_s", "N_ur"])
    )
    facts = pse.info(stated)
    for key in truth.keys() - {"omega_cb"}:
        assert facts[key] == pytest.approx(truth[key], rel=1e-9, abs=0), key
    found, wanted = (pse.table(each, [0, 49], [0.01, 1]) for each in (stated, plain))
    for name in found:
        assert found[name] == pytest.approx(wanted[name], rel=1e-9)


@pytest.mark.parametrize("key", ["ln_1e10_A_s", "sigma8", "sigma8_cb", "S8"])
def test_every_amplitude_gives_the_same_spectrum(key, monkeypatch):
    monkeypatch.setattr(power, "SIGMA8_K_MAX", 1.0)  # other tests have CLASS run that far
    plain = model("nu465")
    facts = pse.info(plain, full=True)
    assert facts["S8"] == pytest.approx(facts["sigma8"] * (0.311 / 0.3) ** 0.5)
    assert 1.02 < facts["sigma8_cb"] / facts["sigma8"] < 1 / (1 - facts["f_hdm"])
    stated = plain.replace(cosmology=plain.cosmology.replace(A_s=None, **{key: facts[key]}))
    found, wanted = (pse.linear_power(each, 0.5) for each in (stated, plain))
    assert found.P_cb == pytest.approx(wanted.P_cb, rel=1e-9)


def test_running_and_pivot_are_those_of_class():
    cosmos = Class()
    cosmos.set({**PLANCK, "alpha_s": -0.03, "k_pivot": 0.002, "output": "mPk"})
    cosmos.set({"P_k_max_h/Mpc": 0.6})
    cosmos.compute()
    ours = pse.linear_power(
        pse.Model(cosmology={**PLANCK, "alpha_s": -0.03, "k_pivot_Mpc": 0.002}), 0.5
    )
    h = PLANCK["h"]
    expected = [cosmos.pk_lin(h * k, 0) * h**3 for k in ours.k[::40]]
    assert ours.P_cb[::40] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("densities", "others", "theirs"),
    [
        ({"omega_b": 0.02237, "omega_cdm": 0.12}, {}, {}),
        (
            {"omega_b": 0.021, "Omega_m": 0.33},
            {"Omega_k": 0.02, "w0": -0.9, "Y_He": 0.26},
            {"Omega_k": 0.02, "w0_fld": -0.9, "Omega_Lambda": 0, "YHe": 0.26},
        ),
    ],
)
def test_sound_angle_gives_the_h_of_class(densities, others, theirs):
    cosmos = Class()
    cosmos.set({"h": 0.64, **densities, **theirs, "N_ncdm": 1, "m_ncdm": 0.06, "N_ur": 2.0308})
    cosmos.compute(["thermodynamics"])
    stated = {"theta_s_100": cosmos.theta_s_100(), **densities, **others, **PRIMORDIAL}
    h = pse.info(pse.Model(cosmology=stated, hdm=ONE))["h"]
    print(f"h against CLASS: {h / 0.64 - 1:.1e}")
    assert h == pytest.approx(0.64, rel=1e-5)


def test_run_from_the_sound_angle_is_the_same_and_opens_without_class(tmp_path, monkeypatch):
    plain = model("lcdm", **SMALL_BOX)
    angle = pse.info(plain, full=True)["theta_s_100"]
    stated = plain.replace(cosmology=plain.cosmology.replace(h=None, theta_s_100=angle))
    pse.make_params(stated, tmp_path / "run")
    monkeypatch.setenv("PYSUPEREASY_CACHE", str(tmp_path / "empty"))
    monkeypatch.setattr(process.subprocess, "run", None)
    h = pse.Run(tmp_path / "run").universe.cosmology.h
    print(f"h there and back: {h / PLANCK['h'] - 1:.1e}")
    assert h == pytest.approx(PLANCK["h"], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "Omega_m"),
    [
        ("planck2018", 0.3153),
        ("Planck 2018 BAO", 0.3111),
        ("planck2015", 0.3089),
        ("WMAP9", 0.2865),
    ],
)
def test_preset_has_its_matter_density(name, Omega_m):
    cosmology = pse.Cosmology(preset=name)
    hdm = [{"kind": "neutrinos", "masses_eV": [PRESETS[cosmology.preset].sum_mass_eV]}]
    facts = pse.info(pse.Model(cosmology=cosmology, hdm=hdm))
    assert facts["Omega_m"] == pytest.approx(Omega_m, abs=4e-4)
    assert "arXiv" in facts["preset"]


def test_own_keys_replace_the_presets_and_survive_saving(tmp_path):
    stated = {"preset": "planck2018", "Omega_m": 0.3, "sigma8": 0.75, "h": 0.7}
    pse.save_model(pse.Model(cosmology=stated, hdm=ONE), tmp_path / "m.toml")
    facts = pse.info(tmp_path / "m.toml")
    found = [facts[key] for key in ("h", "Omega_m", "omega_b", "n_s", "sigma8")]
    assert found == pytest.approx([0.7, 0.3, 0.02237, 0.9649, 0.75])
    with pytest.warns(pse.ModelWarning, match="fitted with a neutrino of 0.06 eV"):
        pse.info(pse.Model(cosmology=stated))


def text_of(keys, hdm=""):
    return (
        "[cosmology]\n" + "".join(f"{k} = {v!r}\n" for k, v in keys.items() if v is not None) + hdm
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"Omega_b": 0.0224}, "Omega_b = 0.0224 looks like ω_b"),
        ({"Omega_b": None, "omega_b": 0.049}, "omega_b = 0.049 looks like Ω_b"),
        ({"Omega_m": None, "Omega_cdm": 0.12}, "looks like ω_cdm"),
        ({"Omega_m": None, "omega_cdm": 0.26}, "looks like Ω_cdm"),
        ({"Omega_m": 0.143}, "write omega_m"),
        ({"A_s": None, "ln_1e10_A_s": 2.1e-9}, "looks like A_s itself"),
    ],
)
def test_the_other_convention_draws_a_warning(command, tmp_path, keys, words):
    (tmp_path / "m.toml").write_text(text_of(PLANCK | keys))
    status, _, error = command("info", tmp_path / "m.toml")
    assert (status, error.count("warning")) == (0, 1)
    assert words in error


WARM = '[[hdm]]\nkind = "fermi-dirac"\nmass_eV = 1000.0\ntemperature_K = 0.4348\ndof = 2\n'


@pytest.mark.parametrize(
    ("keys", "hdm", "words"),
    [
        ({"Omega_c": 0.26}, "", "did you mean Omega_cdm?"),
        ({"omega_c": 0.12}, "", "did you mean omega_cdm?"),
        ({"Omega_ch2": 0.12}, "", "did you mean omega_cdm?"),
        ({"omgea_b": 0.02}, "", "did you mean omega_b?"),
        ({"sigma_8": 0.8}, "", "did you mean sigma8?"),
        ({"Omega_L": 0.7}, "", "dark energy fills"),
        ({"Omega_nu": 0.001}, "", "given by its masses"),
        ({"theta_star": 1.04}, "", "are not CLASS's θ_s"),
        *[({key: 0.5}, "", "the keys here are") for key in ("sigma12", "n_t", "A_t", "Omega_r")],
        ({"H0": 67}, "", "one of h and H0 follows from the other"),
        ({"h": None, "H0": 0.67}, "", "H0 is in km/s/Mpc"),
        ({"Omega_cb": 0.3}, "", "one of Omega_m and Omega_cb"),
        ({"N_ur": 3, "N_eff": 3}, "", "one of N_ur and N_eff"),
        ({"S8": 0.8}, "", "exactly one of A_s and S8"),
        ({"A_s": None}, "", "the amplitude needs one of A_s, ln_1e10_A_s"),
        ({"n_s": None}, "", "n_s is missing"),
        ({"h": None, "omega_cdm": 0.12, "Omega_b": 0.3109}, "", "h should be less than"),
        ({"Omega_m": None, "omega_cdm": 0.9}, "", "Omega_m should be less than"),
        ({"preset": "planck2020"}, "", "'planck2018', 'planck2018-bao'"),
        ({"preset": "planck2018", "n_s": None, "k_pivot_Mpc": 0.002}, "", "another pivot"),
        ({"Omega_m": 0.29}, WARM, "give dark_matter_share = 1 and no temperature_K"),
    ],
)
def test_refusal_names_the_cause(command, tmp_path, keys, hdm, words):
    (tmp_path / "m.toml").write_text(text_of(PLANCK | keys, hdm))
    status, out, error = command("info", tmp_path / "m.toml")
    assert (status, out, error.count("\n")) == (1, "", 1)
    assert words in error


def test_force_never_replaces_an_input_or_another_models_table(command, tmp_path):
    def relic(scale):
        return pse.Function(f=lambda q: 2.0 ** (-q * scale), mass_eV=0.2, temperature_K=1, dof=1)

    path = tmp_path / "m.toml"
    pse.save_model(pse.Model(cosmology=PLANCK, hdm=[MINIMAL, relic(1)]), path)
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    for target in before:
        for name in ("table", "effective", "preview"):
            status, _, error = command(name, path, "-o", target, "--force")
            assert (status, "is an input" in error) == (1, True)
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before
    with pytest.warns(pse.ModelWarning, match="kept as"):
        pse.save_model(pse.Model(cosmology=PLANCK, hdm=[MINIMAL, relic(2)]), path, force=True)
    old, new = (pse.info(tmp_path / name)["species"][2] for name in ("m.earlier-1.toml", "m.toml"))
    assert old["Omega"] == pytest.approx(8 * new["Omega"], rel=1e-6)

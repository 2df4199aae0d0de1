"""In every format, each key is used or refused."""

import random
import warnings

import pytest

import pysupereasy as pse

from ..models import SHARED, needs_shared
from .formats import FORMATS, write

OTHER_WORDS = {
    **{"ad": "ad,cdi", "analytic_Pk": "external_Pk", "CLP": "EDE", "ppf": "EarlyQuintessence"},
    **{"F": "T", "no": "yes", "CLASS": "eisenstein_wdm"},
}


def read(folder, code, keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pse.ModelWarning)
        return pse.model_from(write(folder, code, keys))


@pytest.mark.parametrize("code", FORMATS)
def test_format_gives_the_cosmology_that_was_written(tmp_path, code):
    model = read(tmp_path, code, FORMATS[code])
    facts = pse.info(model)
    found = [facts[key] for key in ("h", "Omega_m", "Omega_b", "n_s")]
    assert found == pytest.approx([0.7, 0.3, 0.05, 0.95], rel=3e-6)
    assert facts["A_s"] == 2e-9 or facts["sigma8"] == 0.8
    curved = code in ("CLASS", "CAMB", "MP-Gadget", "Gadget-4")
    assert facts["Omega_k"] == pytest.approx(0.01 * curved)
    assert (facts["w0"], facts["wa"]) == ((-1, 0) if code in ("Gadget-4", "fork") else (-0.9, 0.1))
    if code in ("monofonIC", "MUSIC", "MP-Gadget"):
        assert [each["mass_eV"] for each in facts["species"]] == [0.05, 0.01]
    if code not in ("CLASS", "CAMB", "MuFLR-HDM"):
        box = model.simulation
        assert (box.box_Mpc_h, box.particles, box.start_redshift) == pytest.approx((100, 32, 49))


@pytest.mark.parametrize("code", FORMATS)
def test_a_changed_key_changes_the_model_or_is_refused(tmp_path, code):
    keys, dice = FORMATS[code], random.Random(13)
    before, changed = read(tmp_path, code, keys), 0
    for key, value in keys.items():
        if value is None:
            continue
        if isinstance(value, str):
            values = [OTHER_WORDS[value]]
        elif (key, value) == ("Sigma8", -1):  # any negative one means none
            values = [0.8]
        else:
            values = [value * dice.uniform(1.02, 1.1) or dice.uniform(0.01, 0.05), 2 * value + 1]
        for other in values:
            try:
                assert read(tmp_path, code, keys | {key: other}) != before, key
                changed += 1
            except pse.InputError:
                pass
    assert changed > len(keys) / 2


@pytest.mark.parametrize("code", sorted(FORMATS.keys() - {"MuFLR-HDM"}))
def test_an_unknown_key_is_refused_by_name(tmp_path, code):
    with pytest.raises(pse.InputError, match="fR0"):
        read(tmp_path, code, FORMATS[code] | {"fR0": 1e-5})


def test_gadget4_without_h_in_its_units(tmp_path):
    keys = FORMATS["Gadget-4"] | {"Hubble": 0.07, "HubbleParam": 1, "OmegaBaryon": 0}
    keys |= {"TimeOfFirstSnapshot": 0.5, "TimeBetSnapshot": 2}
    file = write(tmp_path, "Gadget-4", keys)
    (tmp_path / "my.sh").write_text(
        "PERIODIC\nSELFGRAVITY\nPMGRID=96  # three times\nNGENIC_2LPT\n"
    )
    with pytest.warns(pse.ModelWarning, match="NOT in the file: OmegaBaryon"):
        model = pse.model_from([tmp_path / "my.sh", file])
    box = model.simulation
    assert (model.cosmology.h, box.box_Mpc_h) == pytest.approx((0.7, 70))
    assert (box.mesh, box.initial_conditions) == (96, "2lpt")


def test_mp_gadget_takes_the_mesh_and_outputs_of_its_run(tmp_path):
    genic = write(tmp_path, "MP-Gadget", FORMATS["MP-Gadget"] | {"Nmesh": 128, "OutputDir": "a"})
    (tmp_path / "run").write_text('Omega0 = 0.3\nNmesh 96\nOutputList = "0.25,0.5"\nOutputDir = b')
    box = pse.model_from([genic, tmp_path / "run"]).simulation
    assert (box.mesh, box.output_redshifts, box.fixed_amplitudes) == (96, (3, 1, 0), True)


def test_parameter_set_of_monofonic(tmp_path):
    (tmp_path / "a").write_text("[setup]\nGridRes=8\n[cosmology]\nParameterSet = Planck2018EE")
    with pytest.warns(pse.ModelWarning, match="BoxLength, zstart"):
        facts = pse.info(pse.model_from(tmp_path / "a"))
    found = [facts[key] for key in ("omega_b", "omega_cdm", "omega_hdm")]
    assert found == pytest.approx([0.022383, 0.12011, 0.06 / 93.14], rel=2e-4)  # Planck's best fit


@needs_shared
@pytest.mark.parametrize(
    ("name", "status", "words", "facts"),
    [
        ("camb.ini", 0, "scalar_spectral_index", {"h": 0.72, "omega_hdm": 0.003}),
        ("monofonic.conf", 0, "monofonIC's defaults stand: m_nu1", {"h": 0.7, "Omega_m": 0.3}),
        ("neff.ini", 0, "", {"N_eff": 3.044, "N_ur": 2.0308}),
        ("fork/param.txt", 0, "", {"N_ur": 0}),
        ("w0wa.ini", 1, "Omega_Lambda = 0", {}),
        ("n_eff_silent.ini", 1, "no longer reads N_eff", {}),
        ("ede.ini", 1, "early dark energy", {}),
    ],
)
def test_inputs_that_a_release_got_wrong(command, tmp_path, name, status, words, facts):
    found = command("import", SHARED / "inputs" / name, "-o", tmp_path / "m.toml")
    assert (found[0], words in found[1] + found[2]) == (status, True)
    for key, value in facts.items():
        assert pse.info(tmp_path / "m.toml")[key] == pytest.approx(value, rel=5e-5)
    if name.startswith("fork"):
        ratio = pse.table(tmp_path / "m.toml", 0, [0.1, 1, 10])["hdm_over_cb"]
        assert [f"{each:.3g}" for each in ratio] == ["0.667", "0.1", "0.00235"]

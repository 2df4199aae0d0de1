"""`accuracy` sets Gadget-4's force and steps together."""

import pytest

import pysupereasy as pse
from pysupereasy.gadget.options import parse_options
from pysupereasy.gadget.parameters import parameter_rows

from ..models import ROOT, model


def settings(tmp_path, **keys):
    cosmos = model("nu465", box_Mpc_h=400.0, particles=16, **keys)
    run = pse.make_params(cosmos, tmp_path / str(len(list(tmp_path.iterdir()))))
    found = parse_options((run.path / "Config.sh").read_text().splitlines())
    return found | dict(parameter_rows((run.path / "param.txt").read_text()))


def test_each_level_is_finer_than_the_last(tmp_path):
    levels = [settings(tmp_path, accuracy=name) for name in ("fast", "standard", "reference")]
    for name in (
        "MaxSizeTimestep",
        "ErrTolIntAccuracy",
        "ErrTolForceAcc",
        "SofteningComovingClass0",
    ):
        fast, standard, reference = (float(each[name]) for each in levels)
        assert fast > standard > reference
    assert [each["PMGRID"] for each in levels] == ["64"] * 3
    assert settings(tmp_path) == levels[1]


def test_reference_has_the_settings_of_the_release(tmp_path):
    released = dict(parameter_rows((ROOT / "tests/data/run_v1/param.txt").read_text()))
    now = settings(tmp_path, accuracy="reference")
    for name in ("MaxSizeTimestep", "ErrTolIntAccuracy", "ErrTolForceAcc", "ErrTolTheta"):
        assert now[name] == released[name]
    assert "RCUT" not in now
    old = pse.Run(ROOT / "tests/data/run_v1").simulation
    assert (old.accuracy, old.softening) == ("reference", 0.02 * old.spacing_Mpc_h)


def test_stated_keys_win(tmp_path):
    found = settings(
        tmp_path,
        accuracy="fast",
        max_step=0.01,
        softening_Mpc_h=0.3,
        gadget_options=["RCUT=6.5"],
        gadget_parameters={"ErrTolForceAcc": 0.001},
    )
    names = ("MaxSizeTimestep", "SofteningComovingClass0", "RCUT", "ErrTolForceAcc")
    assert [float(found[name]) for name in names] == [0.01, 0.3, 6.5, 0.001]


def test_a_coarser_mesh_keeps_the_whole_range_of_the_tree(tmp_path):
    assert "RCUT" in settings(tmp_path)
    assert "RCUT" not in settings(tmp_path, mesh=48)


def test_unstated_keys_follow_a_change():
    box = pse.Simulation(box_Mpc_h=100.0, particles=32)
    changed = box.replace(particles=48, accuracy="fast")
    assert (box.mesh, changed.mesh) == (128, 192)
    assert changed.max_step > box.max_step
    with pytest.raises(ValueError, match="'fast', 'standard' or 'reference'"):
        box.replace(accuracy="high")

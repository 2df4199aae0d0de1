"""The built-in box's folder: going on, losing nothing, and telling how far it has come."""

import json
import shutil

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.support.folders import locked

from ..conftest import SMALL_BOX
from ..models import model
from ..nbody.test_box import OUTPUTS, finished

STEP = {"step": 0.2}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Whole, stopped after two outputs, and whole with another seed."""
    root = tmp_path_factory.mktemp("box")
    for name, seed, outputs in [("whole", 1, 3), ("half", 1, 2), ("other", 2, 3)]:
        run = pse.make_params(model("nu465", seed=seed, **SMALL_BOX, **OUTPUTS), root / name)
        finished(run, **STEP, stop_after=outputs)
    return root


@pytest.fixture
def half(runs, tmp_path):
    return shutil.copytree(runs / "half", tmp_path / "run")


def require_equal(first, second):
    for ours, theirs in zip(pse.spectra(first), pse.spectra(second), strict=True):
        assert np.array_equal(ours["P_hdm"], theirs["P_hdm"])
    last = "box/snapshot_002.hdf5"
    with h5py.File(first / last) as ours, h5py.File(second / last) as theirs:
        for name in ("PartType1/Coordinates", "PartType1/Velocities"):
            assert np.array_equal(ours[name], theirs[name])


def test_resumed_run_equals_the_unbroken_one(runs, half):
    with pytest.raises(pse.InputError, match="go on with --resume, or start again with --force"):
        pse.simulate(half)
    require_equal(runs / "whole", finished(half, **STEP, resume=True))


@pytest.mark.parametrize("name", ["snapshot_001.hdf5", "snapshot_001.supereasy"])
def test_damaged_output_is_kept_and_made_again(runs, half, name):
    (half / "box" / name).write_bytes(damaged := (half / "box" / name).read_bytes()[:-100])
    with pytest.warns(pse.ModelWarning, match="from an earlier output|are kept in") as seen:
        require_equal(runs / "whole", finished(half, **STEP, resume=True))
    assert len(seen) == 2
    assert (half / "box.earlier-1" / name).read_bytes() == damaged


def test_snapshots_without_their_spectra_are_not_overwritten(runs, half):
    shutil.rmtree(half / "box/powerspecs")
    before = {path: path.stat().st_ino for path in half.glob("box/snapshot_*")}
    with pytest.raises(pse.InputError, match="has results"):
        pse.simulate(half)
    require_equal(runs / "whole", finished(half, **STEP, resume=True))
    assert before == {path: path.stat().st_ino for path in before}


def test_another_seeds_snapshot_is_refused_by_every_reader(runs, half, tmp_path):
    for path in runs.glob("other/box/snapshot_001.*"):
        shutil.copy(path, half / "box")
    for use in [
        lambda: pse.simulate(half, resume=True),
        lambda: pse.density_grids(half),
        lambda: pse.plot_slices(half, tmp_path / "slices.png"),
    ]:
        with pytest.raises(pse.InputError, match="its seed is 2, and this run's 1"):
            use()
    assert not (half / "box/snapshot_002.hdf5").exists()


def test_another_seeds_start_state_or_time_is_not_taken(runs, half, tmp_path):
    shutil.copy(runs / "other/box/snapshot_001.supereasy", half / "box")
    with pytest.raises(pse.InputError, match="belongs to another snapshot"):
        pse.density_grids(half)
    for path in runs.glob("whole/box/snapshot_000.*"):
        shutil.copy(path, half / f"box/snapshot_001{path.suffix}")
    with pytest.raises(pse.InputError, match=r"is at a = 0\.25, but that output is at 0\.5"):
        pse.simulate(half, resume=True)
    pse.make_ics(half)
    shutil.copy(*pse.make_ics(shutil.copytree(runs / "other", tmp_path / "other")), half)
    assert any("its seed is 2" in each.message for each in pse.check(half))
    with pytest.raises(pse.InputError, match="its seed is 2"):
        pse.simulate(half, force=True)


def test_status_follows_the_box(runs, half, command):
    now = pse.status(half)
    assert (now.state, now.engine, now.redshift, now.outputs) == ("stopped", "box", 1, [3, 1])
    with locked(half):
        assert pse.status(half).state == "running"
    assert pse.status(half, "gadget").state == "new"
    assert command("status", runs / "whole")[1].startswith("finished: the built-in box")
    assert json.loads(command("status", runs / "whole", "--json")[1])["outputs"] == [3, 1, 0]
    shutil.rmtree(half / "box")
    assert "`simulate` has not been run" in command("status", half, "--engine", "box")[1]

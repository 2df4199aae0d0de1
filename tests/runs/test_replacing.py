"""--force on a run folder."""

import json
import os
import shutil
import socket

import h5py
import pytest

import pysupereasy as pse

from ..conftest import SMALL_BOX
from ..models import ROOT, model

MINE = {"Gadget4": "a binary", "notes.txt": "a thought", "output/snapshot_000.hdf5.bak": "a month"}


@pytest.fixture
def used(make_run):
    run = make_run()
    pse.make_ics(run)
    pse.simulate(run, step=0.5)
    (run.path / "output").mkdir()
    for name, text in MINE.items():
        (run.path / name).write_text(text)
    return run


def test_another_tools_folder_is_left_alone(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format": 1, "tool": "another"}))
    with pytest.raises(pse.InputError, match="not ours to replace"):
        pse.make_params(model("lcdm", **SMALL_BOX), tmp_path, force=True)
    assert [path.name for path in tmp_path.iterdir()] == ["run.json"]


def test_new_job_settings_keep_the_results_and_their_initial_conditions(used):
    expected = pse.spectra(used, engine="box")[0]["P_m"]
    with pytest.raises(pse.InputError, match="--force"):
        pse.make_params(used.model, used.path)
    run = pse.make_params(used.model, used.path, job=pse.Job(hours=48), force=True)
    assert {name: (run.path / name).read_text() for name in MINE} == MINE
    parameters = [line.split() for line in (run.path / "param.txt").read_text().splitlines()]
    assert ["ReadyMadeICs", "1"] in parameters
    assert ["TimeLimitCPU", "172800"] in parameters
    assert list(pse.spectra(run, engine="box")[0]["P_m"]) == list(expected)
    assert not list(run.path.glob("earlier*"))


def test_edits_by_hand_are_kept(used):
    edited = (used.path / "job.sh").read_text() + "module load mine\n"
    (used.path / "job.sh").write_text(edited)
    with pytest.warns(pse.ModelWarning, match=r"earlier-1, as they were edited: job\.sh$"):
        pse.make_params(used.model, used.path, force=True)
    assert (used.path / "earlier-1/job.sh").read_text() == edited
    assert (used.path / "box").exists()


def test_results_of_another_model_move_aside_and_still_open(used):
    expected = pse.spectra(used, engine="box")[0]["P_m"]
    with pytest.warns(pse.ModelWarning, match=r"belong to the new run: box, ics\.hdf5, output$"):
        run = pse.make_params(model("lcdm", **SMALL_BOX), used.path, force=True)
    assert (run.path / "Gadget4").exists()
    assert (run.path / "earlier-1/output/snapshot_000.hdf5.bak").read_text() == "a month"
    assert list(pse.spectra(run.path / "earlier-1")[0]["P_m"]) == list(expected)
    with pytest.raises(pse.InputError, match="no results yet"):
        pse.spectra(run)


def test_changed_compile_options_and_ranks_are_named(used):
    (used.path / "output/restartfiles").mkdir()
    (used.path / "output/restartfiles/restart.0").touch()
    with pytest.warns(pse.ModelWarning, match="need 2 ranks, but the folder now asks for 4"):
        pse.make_params(used.model, used.path, job=pse.Job(ranks=4), force=True)
    finer = model("nu465", **{**SMALL_BOX, "mesh": 64})
    with pytest.warns(pse.ModelWarning, match="compiled again|moved to") as seen:
        pse.make_params(finer, used.path, force=True)
    assert len(seen) == 2


def test_folder_of_format_1_keeps_all_it_had(tmp_path):
    stored = ROOT / "tests/data/run_v1"
    folder = shutil.copytree(stored, tmp_path / "run")
    with pytest.warns(pse.ModelWarning):
        pse.make_params(model("lcdm", **SMALL_BOX), folder, force=True)
    for path in filter(lambda path: path.is_file(), stored.rglob("*")):
        assert (folder / "earlier-1" / path.relative_to(stored)).read_bytes() == path.read_bytes()


def test_make_ics_replaces_only_its_own_files(used):
    pse.make_ics(used, files=2, force=True)
    assert sorted(path.name for path in used.path.glob("ics*")) == ["ics.0.hdf5", "ics.1.hdf5"]
    with h5py.File(used.path / "ics.0.hdf5", "r+") as file:
        del file["Supereasy"]
    theirs = (used.path / "ics.0.hdf5").read_bytes()
    with pytest.warns(pse.ModelWarning, match="bear no mark of make-ics"):
        pse.make_ics(used, force=True)
    assert (used.path / "earlier-1/ics.0.hdf5").read_bytes() == theirs


def test_simulate_keeps_the_results_that_it_replaces(used):
    earlier = (used.path / "box/snapshot_000.hdf5").read_bytes()
    with pytest.warns(pse.ModelWarning, match=r"kept in .*box\.earlier-1"):
        pse.simulate(used, step=0.4, force=True)
    assert (used.path / "box.earlier-1/snapshot_000.hdf5").read_bytes() == earlier
    assert (used.path / "box/snapshot_000.hdf5").read_bytes() != earlier


def test_folder_of_a_running_job_is_not_changed(used):
    (used.path / "job.lock").write_text(f"shell:{socket.gethostname()}:{os.getpid()}\n")
    with pytest.raises(pse.InputError, match="job"):
        pse.make_params(used.model, used.path, force=True)
    with pytest.raises(pse.InputError, match="job"):
        pse.make_ics(used, force=True)

"""Both ways of resuming, and state that must stop a run."""

import shutil

import numpy as np
import pytest

import pysupereasy as pse

from ..models import ROOT
from .driver import BRIEF, edit, last_snapshot, measured, power

quick = pytest.mark.quick


def copy_of(gadget, run):
    return pse.Run(shutil.copytree(run.path, gadget.new_path()))


@pytest.fixture(scope="module")
def interrupted(gadget):
    return gadget.interrupt(gadget.folder("small", **BRIEF), "small")


@pytest.mark.parametrize(
    ("binary", "ranks"),
    [
        ("small", 1),
        *(pytest.param(name, 2, marks=quick) for name in ("small", "haloes", "724ac36")),
    ],
)
def test_restart_files_give_the_unbroken_run_bit_for_bit(gadget, binary, ranks):
    unbroken = gadget.finished(binary, ranks=ranks, **BRIEF)
    resumed = gadget.interrupt(gadget.folder(binary, **BRIEF), binary, ranks)
    gadget.run(resumed, binary, 1, ranks=ranks)
    assert len(pse.status(resumed).outputs) == 2
    assert last_snapshot(resumed) == last_snapshot(unbroken)
    state = "output/snapshot_001.supereasy"
    assert (resumed.path / state).read_bytes() == (unbroken.path / state).read_bytes()


@quick
def test_kill_while_the_new_restart_files_take_their_names(gadget, interrupted):
    """Rank 0 has put its old file aside, and rank 1 has done nothing yet."""
    run = copy_of(gadget, interrupted)
    files = run.path / "output/restartfiles"
    for rank, old in enumerate(["bak-restart.0", "restart.1"]):
        (files / f"restart.{rank}").rename(files / f"restart.{rank}.new")
        (files / old).write_text("an older set")
    (files / "saved").rename(files / "switching")
    assert pse.check(run) == []
    assert last_snapshot(gadget.job(run)) == last_snapshot(gadget.finished("small", **BRIEF))


@quick
def test_restart_files_of_other_ranks_stop_the_run(gadget, interrupted):
    run = copy_of(gadget, interrupted)
    assert gadget.start(run, "small", 1, ranks=1).wait(600) != 0
    assert "for 2 working ranks, but this run has 1" in (run.path / "errors").read_text()


def test_folder_and_restart_files_of_the_last_release_resume(gadget):
    gadget.folder("release", "lcdm")
    stored = edit(copy_of(gadget, pse.Run(ROOT / "tests/data/run_v1")), MaxSizeTimestep=0.15)
    unbroken = gadget.run(copy_of(gadget, stored), "release", ranks=1)
    resumed = gadget.run(gadget.interrupt(stored, "release", ranks=1), "small", 1, ranks=1)
    state = "output/snapshot_001.supereasy"
    ours, theirs = (np.frombuffer((x.path / state).read_bytes()[8:-8]) for x in (resumed, unbroken))
    assert ours == pytest.approx(theirs, rel=1e-10, abs=0)  # Green's function is rounded otherwise


@quick
def test_snapshot_resumes_the_run(gadget, interrupted):
    resumed = gadget.run(copy_of(gadget, interrupted), "small", 2, 0)
    ratio = power(resumed) / power(gadget.finished("small", **BRIEF))
    assert measured("resumed from a snapshot", ratio - 1) < 0.01


def test_spectrum_of_a_stored_snapshot_has_the_response(gadget):
    run = copy_of(gadget, gadget.finished("small", **BRIEF))
    before = pse.spectra(run)[-1]
    (run.path / "output/powerspecs/supereasy_001.txt").unlink()
    after = pse.spectra(gadget.run(run, "small", 4, 1))[-1]
    assert (after["P_hdm"] / after["P_cb"])[:4] == pytest.approx(
        (before["P_hdm"] / before["P_cb"])[:4], rel=0.01
    )


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ("missing", "cannot go on without its state"),
        ("cut", "cut off"),
        ("time", "saved at a = 1,"),
        ("model", "model checksum"),
    ],
)
def test_bad_state_beside_a_snapshot_stops_the_run(gadget, interrupted, damage, words):
    run = copy_of(gadget, interrupted)
    state = run.path / "output/snapshot_000.supereasy"
    if damage == "missing":
        state.unlink()
    elif damage == "cut":
        state.write_bytes(state.read_bytes()[:5000])
    elif damage == "time":
        shutil.copy(gadget.finished("small", **BRIEF).path / "output/snapshot_001.supereasy", state)
    else:
        shutil.copy(
            gadget.finished("small", "e3", **BRIEF).path / "output/snapshot_000.supereasy", state
        )
    assert words in gadget.refusal(run, "small", 2, 0)


def test_restart_with_another_model_or_method_stops(gadget, interrupted):
    for other, words in [
        (("e3", "mflr"), "model checksum"),
        (("nu465", "generalised"), "method (NLR) 2, but this run has 3"),
    ]:
        run, source = copy_of(gadget, interrupted), gadget.folder("small", *other, **BRIEF)
        for name in ("response.txt", "param.txt"):
            shutil.copy(source.path / name, run.path)
        assert words in gadget.refusal(run, "small", 1)
    assert "NLR is 0" in gadget.refusal(edit(copy_of(gadget, interrupted), NLR=0), "small", 1)


@pytest.mark.parametrize("arguments", [(1,), (2, 0)])
def test_another_mesh_on_resume_stops(gadget, interrupted, arguments):
    gadget.folder("zeldovich")
    assert "mesh size 32, but this run has 64" in gadget.refusal(
        copy_of(gadget, interrupted), "zeldovich", *arguments
    )


def test_cut_restart_file_stops(gadget, interrupted):
    run = copy_of(gadget, interrupted)
    file = run.path / "output/restartfiles/restart.1"
    file.write_bytes(file.read_bytes()[:-100])
    assert gadget.start(run, "small", 1).wait(600) != 0
    assert "end of file" in (run.path / "log").read_text()

"""Both ways of resuming, and state that must stop a run."""

import shutil

import pytest

import pysupereasy as pse
from pysupereasy.gadget.snapshots import list_snapshots
from pysupereasy.particles.density import Shells, density_modes
from pysupereasy.particles.lattice import Lattice

from .driver import edit, last_snapshot, measured

# z = 9 is half way, so a run from that snapshot can take the same steps.
KEYS = {"output_redshifts": (9, 0)}


def copy_of(gadget, run):
    return pse.Run(shutil.copytree(run.path, gadget.new_path()))


@pytest.fixture(scope="module")
def interrupted(gadget):
    return gadget.interrupt(gadget.folder("small", **KEYS), "small")


@pytest.mark.parametrize("ranks", [1, 2])
def test_restart_files_give_the_unbroken_run_bit_for_bit(gadget, ranks):
    unbroken = gadget.finished("small", ranks=ranks, **KEYS)
    resumed = gadget.interrupt(gadget.folder("small", **KEYS), "small", ranks)
    gadget.run(resumed, "small", 1, ranks=ranks)
    assert last_snapshot(resumed) == last_snapshot(unbroken)
    state = "output/snapshot_001.supereasy"
    assert (resumed.path / state).read_bytes() == (unbroken.path / state).read_bytes()


def test_snapshot_resumes_the_run(gadget, interrupted):
    resumed = gadget.run(copy_of(gadget, interrupted), "small", 2, 0)
    lattice = Lattice(32, 300.0)
    powers = []
    # From the particles: Gadget-4's own spectra carry the aliasing of a random shift.
    for run in (resumed, gadget.finished("small", **KEYS)):
        delta = density_modes(lattice, list_snapshots(run.path / "output")[1].sets())[0]
        powers.append(Shells(lattice).power(delta, delta)[:14])  # to half the particles' Nyquist
    print(100 * (powers[0] / powers[1] - 1))
    assert measured("resumed from a snapshot", powers[0] / powers[1] - 1) < 0.01


def test_spectrum_of_a_stored_snapshot_has_the_response(gadget):
    run = copy_of(gadget, gadget.finished("small", **KEYS))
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
        shutil.copy(gadget.finished("small", **KEYS).path / "output/snapshot_001.supereasy", state)
    else:
        shutil.copy(
            gadget.finished("small", "e3", **KEYS).path / "output/snapshot_000.supereasy", state
        )
    assert words in gadget.refusal(run, "small", 2, 0)


def test_restart_with_another_model_or_method_stops(gadget, interrupted):
    for other, words in [
        (("e3", "mflr"), "model checksum"),
        (("nu465", "generalised"), "method (NLR) 2, but this run has 3"),
    ]:
        run, source = copy_of(gadget, interrupted), gadget.folder("small", *other, **KEYS)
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

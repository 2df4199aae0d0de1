"""δf markers in real Gadget-4."""

import shutil

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.snapshots import list_snapshots

from ..models import model
from ..nbody.marker_checks import against_mflr, weights
from .binaries import SETTINGS
from .driver import BRIEF, edit, last_snapshot, measured

BOX = {**BRIEF, "box_Mpc_h": 300.0, "hybrid": {"scheme": "delta-f", "particles": 32}}


def snapshot_of(run):
    return [*list_snapshots(run.path / "output").values()][-1]


def weights_differ(first, second):
    ours, theirs = (weights(run, snapshot_of(run)) for run in (first, second))
    return np.std(ours - theirs) / np.std(theirs)


@pytest.mark.parametrize(
    ("binary", "ranks"),
    [
        ("small", 1),
        pytest.param("haloes", 2, marks=pytest.mark.quick),
        ("hierarchical", 1),
        ("single", 1),
    ],
)
def test_weak_markers_give_mflr_on_slabs_and_columns(gadget, binary, ranks):
    """The domain's shift is new in each step, so any fault in their frame would wipe them out."""
    keys = {**SETTINGS[binary], **BOX, "max_step": 0.1, "gadget_parameters": {}}
    weak = model("nu465", **keys | {"hybrid": {"scheme": "delta-f", "particles": 96}})
    weak = weak.replace(cosmology=weak.cosmology.replace(A_s=2e-11))
    run = gadget.run(gadget.folder(binary, weak), binary, ranks=ranks)
    deviation, sigma = against_mflr(run, snapshot_of(run), [0, 0.05, 0.12])
    measured(f"markers against MFLR, with noise of {100 * sigma} %", deviation)
    assert (np.abs(deviation) < 0.01).all()


@pytest.mark.quick
def test_ranks_agree_and_a_resumed_run_is_the_unbroken_one(gadget):
    whole = gadget.finished("small", **BOX)
    single = gadget.finished("small", ranks=1, **BOX)
    assert measured("weights on one rank", weights_differ(single, whole)) < 0.01
    resumed = gadget.interrupt(gadget.folder("small", **BOX), "small")
    assert last_snapshot(gadget.run(resumed, "small", 1)) == last_snapshot(whole)
    assert ("PartType2", "Masses") in last_snapshot(whole)


def test_ranks_without_a_tile_and_several_files(gadget):
    keys = BOX | {"start_redshift": 1.0, "output_redshifts": (0,), "lattice_correction": False}
    one = gadget.run(gadget.folder("haloes", **keys), "haloes", ranks=1)
    many = edit(gadget.folder("haloes", **keys), NumFilesPerSnapshot=3, MaxMemSize=150)
    gadget.run(many, "haloes", ranks=37)
    assert measured("weights on 37 ranks", weights_differ(many, one)) < 0.1


@pytest.mark.quick
def test_run_goes_on_from_a_snapshot_in_two_files(gadget):
    whole = gadget.run(edit(gadget.folder("small", **BOX), NumFilesPerSnapshot=2), "small")
    again = pse.Run(shutil.copytree(whole.path, gadget.new_path()))
    shutil.rmtree(again.path / "output/snapdir_001")
    gadget.run(again, "small", 2, 0, ranks=3)
    assert measured("weights after a snapshot", weights_differ(again, whole)) < 0.01

    (again.path / "output/snapdir_000/snapshot_000.markers").unlink()
    assert "cannot go on without their state" in gadget.refusal(again, "small", 2, 0)


def test_a_plain_run_refuses_a_snapshot_with_markers(gadget):
    plain = gadget.folder("small", **BOX | {"hybrid": None})
    shutil.copytree(gadget.finished("small", **BOX).path / "output", plain.path / "output")
    assert "negative masses" in gadget.refusal(plain, "small", 2, 0)


def test_they_pull_on_the_cold_matter_as_in_the_box(gadget):
    """Both engines start from one file, and so have the same markers' noise too."""
    changes = {}
    for hybrid in (BOX["hybrid"], None):
        keys = BOX | {
            "hybrid": hybrid,
            "max_step": 0.06,
            "box_Mpc_h": 150.0,
            "softening_Mpc_h": 3.0,
        }
        run = gadget.folder("small", **keys)
        pse.make_ics(run)
        pse.simulate(gadget.run(run, "small"))
        for folder in ("output", "box"):
            chunk = next(iter(list_snapshots(run.path / folder)[1].sets()[0].chunks()))
            velocity = chunk["Velocities"][np.argsort(chunk["ParticleIDs"])].ravel()
            changes[folder] = velocity - changes.get(folder, 0)
    small = np.maximum(*map(np.abs, changes.values())) < 5 * np.median(np.abs(changes["box"]))
    ours, theirs = changes["output"][small], changes["box"][small]
    print(f"\nkicks of {ours.std():.3f} and {theirs.std():.3f} km/s")
    assert np.corrcoef(ours, theirs)[0, 1] > 0.7
    assert ours.std() / theirs.std() == pytest.approx(1, abs=0.2)


@pytest.mark.quick
def test_haloes_hold_no_markers_and_snapshots_open_in_pynbody(gadget):
    import pynbody

    keys = BOX | {"box_Mpc_h": 32.0, "softening_Mpc_h": 0.4, "output_redshifts": (0,)}
    run = gadget.run(gadget.folder("haloes", **keys), "haloes")
    with h5py.File(run.path / "output/fof_subhalo_tab_000.hdf5") as file:
        lengths = file["Group/GroupLenType"][:]
    assert lengths[:, 1].sum() > 100
    assert not lengths[:, 2:].any()
    shown = pynbody.load(str(run.path / "output/snapshot_000.hdf5"))
    assert len(shown) == 16**3 + 32**3
    mass = np.concatenate([each["Masses"] for each in snapshot_of(run).frame().markers.chunks()])
    assert np.sort(shown["mass"][shown["iord"] > 2 * 16**3]) == pytest.approx(np.sort(mass))
    assert pse.spectra(run)[0]["hot_shot_noise"].min() > 0

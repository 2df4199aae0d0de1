"""Gadget-4's snapshots in yt, pynbody and our own readers."""

import shutil

import pytest

import pysupereasy as pse

from ..handoff.checks import check_in_both
from .driver import BRIEF

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("files", [1, 2])
@pytest.mark.parametrize("hybrid", [None, {"scheme": "delta-f", "particles": 16}])
def test_box_mass_and_speed_are_right(gadget, hybrid, files):
    parameters = BRIEF["gadget_parameters"] | {"NumFilesPerSnapshot": files}
    run = gadget.finished("small", hybrid=hybrid, **BRIEF | {"gadget_parameters": parameters})
    check_in_both(run, *sorted(run.path.glob("output/**/snapshot_000*.hdf5")))


def test_another_seeds_snapshot_is_refused(gadget):
    ours, theirs = (gadget.run(gadget.folder("small", **BRIEF, seed=n), "small") for n in (1, 2))
    assert pse.density_grids(ours).z == 0
    shutil.copy(theirs.path / "output/snapshot_001.hdf5", ours.path / "output")
    with pytest.raises(pse.InputError, match="its Seed is 2, and this run's 1"):
        pse.density_grids(ours)

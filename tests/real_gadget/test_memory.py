"""The MaxMemSize of make-params is enough, and at most 1.4 times what is."""

import shutil

import pytest

import pysupereasy as pse
from pysupereasy.cluster.folder import Folder
from pysupereasy.gadget.memory import MOST_MARGIN

from ..models import model
from .binaries import SETTINGS
from .driver import edit

CLUSTERED = {"box_Mpc_h": 128.0, "method": "generalised"}  # which needs no state
LATE = 0.004


@pytest.fixture(scope="module")
def late_snapshot(gadget):
    """The built-in box takes 128³ particles nearly to z = 0, where Gadget-4 would take hours."""
    keys = {"particles": 128, "mesh": 256, "accuracy": "fast", "output_redshifts": [LATE]}
    run = pse.make_params(model("nu465", **CLUSTERED, **keys), gadget.new_path())
    return pse.simulate(run) / "snapshot_000.hdf5"


def require_snug(gadget, run, binary, ranks, *arguments):
    spare = pse.Run(shutil.copytree(run.path, gadget.new_path()))
    gadget.run(run, binary, *arguments, ranks=ranks)
    assert "SUPEREASY warning" not in (run.path / "log").read_text()
    edit(spare, MaxMemSize=int(Folder(run).number("MaxMemSize") / MOST_MARGIN))
    assert gadget.start(spare, binary, *arguments, ranks=ranks).wait(3600) != 0
    assert "ot enough memory" in (spare.path / "log").read_text()


@pytest.mark.parametrize(
    ("binary", "ranks", "flag"),
    [("memory-lean", 4, 2), ("memory-groups", 2, 3), ("memory-columns", 3, 2)],
)
def test_clustered_particles(gadget, request, binary, ranks, flag):
    """The first has two groups of ranks, which fetch each other's trees as nodes do. The
    second finds haloes and subhaloes."""
    run = gadget.folder(binary, job=pse.Job(ranks=ranks), **CLUSTERED)
    (run.path / "output").mkdir()
    shutil.copy(request.getfixturevalue("late_snapshot"), run.path / "output")
    require_snug(
        gadget, edit(run, MaxSizeTimestep=0.99 * LATE, ErrTolIntAccuracy=1), binary, ranks, flag, 0
    )


@pytest.mark.parametrize(
    ("binary", "ranks", "hybrid", "end"),
    [
        ("memory-columns", 32, {"scheme": "delta-f", "particles": 128}, 48.5),
        ("large", 1, {"max_speed_km_s": 600.0, "particles": 64}, 48.5),
        ("medium", 2, None, 0.0),
    ],
)
def test_runs_from_their_start(gadget, binary, ranks, hybrid, end):
    keys = {"start_redshift": 49.0, "output_redshifts": (end,), "hybrid": hybrid}
    side = float(SETTINGS[binary]["particles"])
    run = gadget.folder(binary, "e3", job=pse.Job(ranks=ranks), box_Mpc_h=side, **keys)
    if run.needs_ics:
        pse.make_ics(run)
    require_snug(gadget, run, binary, ranks)

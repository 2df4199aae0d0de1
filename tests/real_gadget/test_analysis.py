"""Spectra and grids that Gadget-4 measures on all its ranks, against those of its snapshots."""

import os
import shutil
import subprocess

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.fields.grids import snapshot_grids
from pysupereasy.gadget.snapshots import list_snapshots
from pysupereasy.matter.start import hot_matter
from pysupereasy.measure.fine import composed, fine_spectrum
from pysupereasy.measure.grids import COMPONENTS
from pysupereasy.runs.provenance import frame_of, trust_of
from pysupereasy.runs.spectrum_files import read_interlaced

from .driver import BRIEF, MPI, edit, measured

KINDS = {
    "plain": {"name": "nu465"},
    "markers": {"name": "nu465", "hybrid": {"scheme": "delta-f", "particles": 24}},
    "hybrid": {"name": "e3", "hybrid": {"max_speed_km_s": 600.0, "particles": 12}},
}
# Eight steps. The first output still has the lattice correction's excess.
KEYS = {**BRIEF, "start_redshift": 3.0, "output_redshifts": (1, 0), "max_step": 0.25}
KEYS |= {"lattice_redshift": 0.3}
QUICK = [("plain", "724ac36", 1), ("markers", "haloes", 3), ("hybrid", "small", 3)]
LAYOUTS = [(kind, x, ranks) for kind in KINDS for x in ("small", "haloes") for ranks in (1, 3, 19)]


def prepared(gadget, kind, binary, ranks):
    run = gadget.folder(binary, job=pse.Job(ranks=ranks), **KINDS[kind], **KEYS)
    if run.needs_ics:
        pse.make_ics(run)
    return run


def spectra_differ(run, number, snapshot):
    """In each fine shell up to half the mesh's Nyquist frequency."""
    hot, path = hot_matter(run), run.path / f"output/powerspecs/interlaced_{number:03d}.txt"
    theirs = composed(hot, read_interlaced(path, run.table.checksum)).columns
    ours = fine_spectrum(hot, frame_of(run, snapshot)).columns
    count = (ours["k"] * run.simulation.box_Mpc_h / (2 * np.pi) <= run.simulation.mesh / 4).sum()
    assert list(theirs) == list(ours)
    # The halves' cross-spectrum passes through zero in the noise.
    scale = {name: np.abs(values) for name, values in ours.items()}
    if "hot_shot_noise" in ours:
        own = "P_hot" if "P_hot" in ours else "P_hdm"
        scale[own] = scale[own] + ours["hot_shot_noise"]
        scale["P_hot_cb"] = np.sqrt(scale[own] * ours["P_cb"])
    return [(theirs[name][:count] - ours[name][:count]) / scale[name][:count] for name in ours]


def grids_differ(run, snapshot, side):
    """The largest difference in a cell, over the field's r.m.s."""
    ours = snapshot_grids(run, "gadget", snapshot, side)
    theirs = pse.density_grids(run, ours.z)
    pairs = [(getattr(theirs, name), getattr(ours, name)) for name in COMPONENTS]
    assert not np.array_equal(*pairs[0])
    return [np.abs(first - second).max() / second.std() for first, second in pairs]


def require_equal(run, side):
    snapshots = list_snapshots(run.path / "output")
    assert len(snapshots) == 2
    assert measured("spectra", [spectra_differ(run, *each) for each in snapshots.items()]) < 0.01
    assert measured("grids", [grids_differ(run, each, side) for each in snapshots.values()]) < 0.01


@pytest.mark.parametrize(
    ("kind", "binary", "ranks"),
    [pytest.param(*each, marks=pytest.mark.quick) for each in QUICK]
    + [each for each in LAYOUTS if each not in QUICK],
)
def test_each_output_has_the_spectra_and_grids_of_its_snapshot(gadget, kind, binary, ranks):
    """Within the MaxMemSize that make-params gave. On 19 ranks, some have no slab of NGENIC's."""
    run, side = prepared(gadget, kind, binary, ranks), 32 if ranks == 3 else 20
    pse.make_analysis(run, grids=side)
    assert trust_of(run, "gadget").until > run.outputs[0]
    require_equal(gadget.run(run, binary, ranks=ranks), side)


@pytest.mark.parametrize(
    "kind", ["plain", pytest.param("markers", marks=pytest.mark.quick), "hybrid"]
)
def test_a_job_measures_snapshots_and_a_laptop_needs_none(gadget, kind):
    run = gadget.job(edit(prepared(gadget, kind, "small", 2), NumFilesPerSnapshot=2))
    for path in run.path.glob("output/powerspecs/interlaced_*"):
        path.unlink()
    from_snapshots = pse.spectra(run)
    script = pse.make_analysis(run, grids=16)
    assert subprocess.run(["bash", script], env=os.environ | MPI).returncode == 0
    require_equal(run, 16)

    for path in run.path.glob("output/snapdir_*"):
        shutil.rmtree(path)
    for ours, theirs in zip(from_snapshots, pse.spectra(run), strict=True):
        assert theirs["P_m"] == pytest.approx(ours["P_m"], rel=1e-4)
    assert pse.density_grids(run).delta_m.shape == (16,) * 3


@pytest.mark.quick
def test_a_bad_request_spares_the_run_but_fails_the_job(gadget):
    run = prepared(gadget, "plain", "small", 2)
    script = pse.make_analysis(run, grids=16)
    request = run.path / "grids.txt"
    text = request.read_text()
    for spoilt, words in [
        (text[:-9], "cut off"),
        (text.replace("mesh 16", "mesh 2048"), "too small for grids of 2048"),
    ]:
        request.write_text(spoilt)
        shutil.rmtree(run.path / "output", ignore_errors=True)
        assert words in (gadget.run(run, "small").path / "log").read_text()
        job = subprocess.run(["bash", script], env=os.environ | MPI, capture_output=True, text=True)
        assert job.returncode == 1
        assert words in job.stderr

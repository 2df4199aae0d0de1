"""make-analysis, and what reads its results. Python writes those in the place of Gadget-4."""

import os
import shutil
import subprocess

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.snapshots import list_snapshots
from pysupereasy.matter.start import hot_matter
from pysupereasy.measure.grids import COMPONENTS
from pysupereasy.particles.density import Shells, density_modes
from pysupereasy.particles.fourier import FourierGrid
from pysupereasy.runs.provenance import frame_of, trust_of

from .mocks import change, write_program

COLUMNS = "k modes P_cb P_own P_own_cb own_noise shot_noise g_tilde flows from_cold"
MARKERS = {"scheme": "delta-f", "particles": 16}


def write_interlaced(run, number, snapshot):
    hot, frame, shells = hot_matter(run), frame_of(run, snapshot), Shells(FourierGrid(32, 400.0))
    cold, noise, _ = density_modes(shells.grid, hot.cold_sets(frame), 16)
    values = {"k": shells.k, "modes": shells.modes, "P_cb": shells.power(cold, cold)}
    values |= {"shot_noise": noise, **hot.measured(frame, shells, cold)}
    rows = np.broadcast_arrays(*(values.get(name, 0) for name in COLUMNS.split()))
    head = (
        f"pysupereasy-interlaced 1 a {frame.a!r} box_Mpc_h 400 mesh 32 table {run.table.checksum}"
    )
    path = run.path / f"output/powerspecs/interlaced_{number:03d}.txt"
    np.savetxt(path, np.transpose(rows), header=f"{head}\n{COLUMNS}", footer="end")


def write_slabs(run, number, grids):
    side = len(grids.delta_m)
    (folder := run.path / f"output/grids_{number:03d}_{side}").mkdir()
    for slab in range(3):
        first, end = slab * side // 3, (slab + 1) * side // 3
        with h5py.File(folder / f"slab.{slab}.hdf5", "w") as file:
            file.attrs.update(slab_version=1.0, table=run.table.checksum, box_Mpc_h=400.0)
            file.attrs.update(scale_factor=1 / (1 + grids.z), mesh=side, slabs=3, first_plane=first)
            file.attrs["lattice_a"] = trust_of(run, "gadget").until
            file.update({name: getattr(grids, name)[first:end] for name in COMPONENTS})


@pytest.fixture
def finished(make_run):
    def finish(**keys):
        run = make_run(output_redshifts=(3, 0), accuracy="fast", **keys)
        pse.simulate(run, step=0.25).rename(run.path / "output")
        return run

    return finish


def drop_snapshots(run):
    for path in run.path.glob("output/snapshot_*"):
        path.unlink()


@pytest.mark.parametrize("hybrid", [None, MARKERS])
def test_spectra_need_no_snapshot(finished, hybrid):
    run = finished(hybrid=hybrid)
    wanted, snapshots = pse.spectra(run), list_snapshots(run.path / "output")
    write_interlaced(run, 0, snapshots[0])
    assert [each.z for each in pse.spectra(run)] == pytest.approx([3, 0])
    write_interlaced(run, 1, snapshots[1])
    drop_snapshots(run)
    for ours, theirs in zip(pse.spectra(run), wanted, strict=True):
        assert list(ours.columns) == list(theirs.columns)
        for name, values in theirs.columns.items():
            assert ours[name] == pytest.approx(values, rel=1e-10)

    path = run.path / "output/powerspecs/interlaced_001.txt"
    text = path.read_text()
    for spoilt, words in [
        (text[:-200], "cut off"),
        (text.replace("interlaced 1", "interlaced 2"), "has version 2"),
        (text.replace("table ", "table 1"), "another run"),
        (text.replace("\n# end", "\n" + "nan " * 10 + "\n# end"), "not finite"),
    ]:
        path.write_text(spoilt)
        with pytest.raises(pse.InputError, match=words):
            pse.spectra(run)


def test_grids_need_no_snapshot(finished):
    run = finished()
    wanted = {side: pse.density_grids(run, 3, mesh=side) for side in (8, 20)}
    for grids in wanted.values():
        write_slabs(run, 0, grids)
    assert len(pse.density_grids(run).delta_m) == len(pse.density_grids(run, 3, mesh=32).delta_m)
    drop_snapshots(run)
    for mesh, side in [(None, 20), (8, 8)]:
        found = pse.density_grids(run, mesh=mesh)
        assert (found.z, found.cosmology) == (pytest.approx(3), wanted[side].cosmology)
        assert all(np.array_equal(getattr(found, x), getattr(wanted[side], x)) for x in COMPONENTS)
    with pytest.raises(pse.InputError, match="only of mesh 8 or 20"):
        pse.density_grids(run, mesh=16)

    folder = run.path / "output/grids_000_20"
    whole = shutil.copytree(folder, run.path / "whole")
    for slabs, key, value, words in [
        ([1], "scale_factor", 0.5, "does not belong"),
        ([2], "first_plane", 0, "does not belong"),
        ([0], "slab_version", 2, "has version 2"),
        ([0], "slabs", 0, "damaged"),
        ([0, 1, 2], "table", 1, "another run"),
        ([0, 1, 2], "lattice_a", 0, "other initial conditions"),
    ]:
        for slab in slabs:
            with h5py.File(folder / f"slab.{slab}.hdf5", "a") as file:
                file.attrs[key] = value
        with pytest.raises(pse.InputError, match=words):
            pse.density_grids(run)
        shutil.copytree(whole, folder, dirs_exist_ok=True)
    (folder / "slab.2.hdf5").unlink()
    with pytest.raises(pse.InputError, match=r"slab\.2\.hdf5 is missing"):
        pse.density_grids(run)


def test_job_keeps_the_users_edits_and_measures_what_is_left(finished, command, tmp_path):
    run = finished()
    change(run.path / "job.sh", "# Load your cluster's modules here.", "export MODULE=loaded")
    act = """echo $MODULE $5 $6 >> asked
    touch output/powerspecs/interlaced_00$6.txt
    [ -e old ] || { mkdir -p output/grids_00$6_16; touch output/grids_00$6_16/slab.0.hdf5; }"""
    write_program(tmp_path / "mpirun", act)

    def submit():
        keys = {"env": os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}, "text": True}
        return subprocess.run(["bash", run.path / "analysis.sh"], capture_output=True, **keys)

    assert command("make-analysis", run.path, "--z", 0)[0] == 0
    assert "#SBATCH --nodes=1" in (run.path / "analysis.sh").read_text()
    assert (submit().returncode, submit().returncode) == (0, 0)
    assert (run.path / "asked").read_text() == "loaded 4 1\n"

    assert "exists" in command("make-analysis", run.path, "--grids", 16)[2]
    assert not (run.path / "grids.txt").exists()
    assert command("make-analysis", run.path, "--grids", 16, "--force")[0] == 0
    (run.path / "old").touch()
    assert "snapshot 0 failed" in submit().stderr
    (run.path / "old").unlink()
    assert submit().returncode == 0
    assert (run.path / "asked").read_text() == "loaded 4 1\n" + "loaded 4 0\n" * 2


def test_refusals_and_a_stale_request(run):
    for keys, words in [
        ({"grids": 15}, "even number"),
        ({"grids": 2048}, r"need a MaxMemSize of \d+, .* choose \d+ or less"),
        ({"z": 0}, "no snapshots"),
    ]:
        with pytest.raises(pse.InputError, match=words):
            pse.make_analysis(run, **keys)
    assert not {"grids.txt", "analysis.sh"} & {path.name for path in run.path.iterdir()}
    pse.make_analysis(run, grids=16)
    assert pse.check(run) == []
    text = (run.path / "grids.txt").read_text()
    for spoilt, words in [
        (text[:-4], "cut off"),
        (text + "more", "damaged"),
        (text.replace("mesh 16", "mesh 16,5"), "damaged"),
        (text.replace("mesh 16", "mesh 4096"), "MaxMemSize"),
        (text.replace("grids 1", "grids 2"), "later release"),
        (text.replace(f"table {run.table.checksum}", "table 7"), "another run"),
    ]:
        (run.path / "grids.txt").write_text(spoilt)
        (found,) = pse.check(run)
        assert found.message.startswith("grids.txt")
        assert words in found.message
    (run.path / "grids.txt").write_text(text)
    pse.make_ics(run)
    assert "other initial conditions" in pse.check(run)[0].message

"""Grids of cold, hot and total matter."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget import snapshots
from pysupereasy.support import memory

from ..models import ROOT
from .answers import against_spectra, direct_modes, modes_at

WAVES = np.array([[1, 0, 0], [0, -1, 0], [0, 0, 1], [1, -1, 1], [-2, 1, 0], [0, 2, -1]])


def close(found, expected, tolerance):
    return abs(found - expected).max() < tolerance * np.sqrt(np.mean(abs(expected) ** 2))


def test_grids_have_the_spectra_and_add_up(finished):
    outputs = pse.spectra(finished, bins_per_decade=1000)
    assert abs(outputs[0]["lattice_excess"] - 1).max() > 0.01
    for spectrum in outputs:
        grids = pse.density_grids(finished, spectrum.z)
        assert np.abs([*against_spectra(grids, spectrum).values()]).max() < 2e-3
    f_hdm = 0.465 / 93.14 / 0.6766**2 / 0.311
    total = (1 - f_hdm) * grids.delta_cb + f_hdm * grids.delta_hdm
    assert close(grids.delta_m, total, 1e-3)
    for grid in (grids.delta_cb, grids.delta_hdm, grids.delta_m):
        assert (grid.dtype, grid.shape) == (np.float32, (32, 32, 32))
        assert grid.flags.c_contiguous and grid.flags.writeable
        assert abs(grid.mean(dtype=float)) < 1e-6


@pytest.mark.parametrize("mesh", [10, 16, 24, 48])
def test_any_mesh_has_the_particles_own_modes(finished, mesh):
    exact = direct_modes(finished.path / "box/snapshot_003.hdf5", [1], WAVES)
    assert close(modes_at(pse.density_grids(finished, mesh=mesh).delta_cb, WAVES), exact, 1e-3)


def test_many_files_types_and_masses_are_read_in_pieces(own, monkeypatch):
    base = own.path / "box/snapshot_003"
    (cold,) = snapshots.Snapshot(base).sets()
    (chunk,) = cold.chunks()
    masses = 1 + 0.9 * np.sin(2 * np.pi * chunk["Coordinates"][:, 1] / 400)
    gas = chunk | {"Masses": 0.2 * cold.mass * masses / masses.mean()}
    gas["Coordinates"] = gas["Coordinates"] + np.array([-30, 0, 410])
    sets = [
        snapshots.ParticleSet(0, cold.count, 0.0, lambda: [gas]),
        replace(cold, mass=0.8 * cold.mass, chunks=lambda: [chunk]),
    ]
    snapshots.write_particles(own.path / "whole", sets, 1.0, 400.0, own.table)
    base.with_suffix(".hdf5").unlink()
    split = own.path / "box/snapdir_003/snapshot_003"
    snapshots.write_particles(split, sets, 1.0, 400.0, own.table, files=3)
    monkeypatch.setattr("pysupereasy.particles.sets.CHUNK", 500)
    exact = direct_modes(own.path / "whole.hdf5", [0, 1], WAVES)
    assert close(modes_at(pse.density_grids(own).delta_cb, WAVES), exact, 1e-3)
    split.with_suffix(".1.hdf5").unlink()
    with pytest.raises(pse.InputError, match=r"003\.1\.hdf5 is missing"):
        pse.density_grids(own)


def test_hot_particles_and_flows_share_the_hot_grid(make_run):
    run = make_run(hybrid={"max_speed_km_s": 900.0, "particles": 16})
    path = pse.simulate(run, step=0.2) / "snapshot_000.hdf5"
    cold, hot, both = (direct_modes(path, types, WAVES) for types in ([1], [2], [1, 2]))
    mesh = run.new_mesh()
    mesh.load(1.0, path.with_suffix(".supereasy").read_bytes())
    g_tilde, ratio = mesh.evaluate(1.0, 2 * np.pi / 400 * np.linalg.norm(WAVES, axis=1))
    share = run.table["Omega_converted"] / run.universe.Omega_hdm
    assert 0.1 < share < 0.9
    grids = pse.density_grids(run)
    assert close(modes_at(grids.delta_cb, WAVES), cold, 1e-3)
    assert close(modes_at(grids.delta_hdm, WAVES), share * hot + (1 - share) * ratio * both, 1e-3)
    assert close(modes_at(grids.delta_m, WAVES), mesh.response.f_cb * g_tilde * both, 1e-3)


@pytest.mark.parametrize(("name", "method"), [("lcdm", "mflr"), ("nu465", "generalised")])
def test_other_models_need_no_state(make_run, name, method):
    run = make_run(name, method)
    for path in pse.simulate(run, step=0.5).glob("*supereasy*"):
        path.unlink()
    grids, k = pse.density_grids(run), 2 * np.pi / 400 * np.linalg.norm(WAVES, axis=1)
    ratio = modes_at(grids.delta_m, WAVES) / modes_at(grids.delta_cb, WAVES)
    assert ratio == pytest.approx(run.response.solve(0, k).m_over_cb[0], rel=1e-5)
    assert grids.delta_hdm.any() == (name != "lcdm")


def test_the_history_stands_in_for_a_lost_state(finished, own, refused):
    (own.path / "box/snapshot_002.supereasy").unlink()
    ours, theirs = (pse.density_grids(run, 0.3) for run in (own, finished))
    # The history's nodes are coarser than MFLR's bins, which scatter in so small a box.
    assert np.std(ours.delta_hdm - theirs.delta_hdm) < 0.01 * np.std(theirs.delta_hdm)
    assert np.std(ours.delta_m - theirs.delta_m) < 1e-4 * np.std(theirs.delta_m)
    (own.path / "box/supereasy.history").unlink()
    assert "restore either" in refused("fields", own.path, "--z", 0.3, "-o", own.path / "f.h5")


def test_a_run_of_the_first_release(tmp_path):
    run = pse.Run(shutil.copytree(ROOT / "tests/data/run_v1", tmp_path / "run"))
    grids = pse.density_grids(run, 3)
    row = np.loadtxt(run.path / "box/powerspecs/supereasy_000.txt")[0]
    cold, hot = (modes_at(each, np.eye(3, dtype=int)) for each in (grids.delta_cb, grids.delta_hdm))
    exact = direct_modes(run.path / "box/snapshot_000.hdf5", [1], np.eye(3))
    assert close(cold, exact, 1e-3)
    assert abs(hot / cold) ** 2 == pytest.approx(row[2] / row[1], rel=1e-4)


def test_the_command_writes_grids_and_a_picture(finished, command, tmp_path):
    output, picture = tmp_path / "f.hdf5", tmp_path / "f.png"
    arguments = ("fields", finished.path, "--z", 0.3, "--mesh", 16, "-o", output, "--plot", picture)
    assert command(*arguments)[0] == 0
    assert "--force" in command(*arguments)[2]
    assert command(*arguments, "--force", "--engine", "box")[::2] == (0, "")
    grids = pse.density_grids(finished, 0.3, mesh=16)
    with h5py.File(output) as file:
        assert list(file) == ["delta_cb", "delta_hdm", "delta_m"]
        assert all(np.array_equal(file[name], getattr(grids, name)) for name in file)
        expected = {"box_Mpc_h": 400, "redshift": 0.3, "h": 0.6766, "Omega_m": 0.311, "mesh": 16}
        assert {key: file.attrs[key] for key in expected} == pytest.approx(expected)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_an_output_that_was_moved_onto_a_step_is_found(own):
    (own.path / "box/snapshot_002.supereasy").unlink()
    with h5py.File(own.path / "box/snapshot_002.hdf5", "r+") as file:
        file["Header"].attrs["Time"] = 1 / 1.305
    with pytest.warns(pse.ModelWarning, match="moved onto a step"):
        assert pse.density_grids(own, 0.3).z == pytest.approx(1.305 - 1)


def test_several_redshifts_are_told_apart_by_name(finished, command, refused, tmp_path):
    arguments = ("fields", finished.path, "--mesh", 8, "-o", tmp_path / "f.h5")
    assert "no snapshot at z = 2" in refused(*arguments, "--z", 0, 2)
    assert "the same file" in refused(*arguments, "--z", 0, 0)
    assert not any(tmp_path.iterdir())
    assert command(*arguments, "--z", 0.3, 0, "--plot", tmp_path / "f.svg")[::2] == (0, "")
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"f_z0.3.h5", "f_z0.h5", "f_z0.3.svg", "f_z0.svg"}
    for z in (0.3, 0):
        with h5py.File(tmp_path / f"f_z{z}.h5") as file:
            assert file.attrs["redshift"] == pytest.approx(z)
    assert "f_z0.h5 exists" in refused(*arguments, "--z", 0.6, 0)
    assert not (tmp_path / "f_z0.6.h5").exists()


def test_refusals_say_what_to_change(own, make_run, refused, tmp_path, monkeypatch):
    def line(*arguments, run=own):
        return refused("fields", run.path, "-o", tmp_path / "f.hdf5", *arguments)

    assert "choose from z = 0.3, 0.6, 0, 9" in line("--z", 0.31)
    assert "0 or more" in line("--z", "nan")
    assert "even" in line("--mesh", 33)
    assert "choose --mesh" in line("--mesh", 32768)
    assert ".hdf5" in line("-o", tmp_path / "f.csv")
    assert ".png" in line("--plot", tmp_path / "f.jpg")
    assert "run's own" in line("-o", own.path / "box/snapshot_000.hdf5", "--force")
    assert "no results" in line(run=make_run())
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**31)
    assert "choose --mesh 542 or less" in line("--mesh", 1024)
    with h5py.File(own.path / "box/snapshot_003.hdf5", "r+") as file:
        file["Header"].attrs["MassTable"] *= 1.01
    assert "another run's" in line()
    for path in own.path.glob("box/snapshot_*"):
        path.unlink()
    assert "no snapshots" in line()
    assert not (tmp_path / "f.hdf5").exists()

"""The response that a run records."""

import shutil
import struct

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.linear.history import HISTORY, read_history, record_step

from ..models import model

ROW = 8 * 322


def stepped(folder, times, name="nu465", method="generalised"):
    mesh = pse.Mesh(pse.Response.from_model(model(name, method)), 300.0, 32, 16)
    for a in times:
        mesh.update(a)
        record_step(mesh, folder)
    return mesh


@pytest.mark.parametrize(("accuracy", "lag"), [("fast", 0.02), ("standard", 0.03)])
def test_a_linear_run_records_linear_theory(make_run, accuracy, lag):
    run = make_run(linear=True, accuracy=accuracy)
    pse.simulate(run, snapshots=False)
    history = pse.response_history(run)
    assert history.a[[0, -1]] == pytest.approx([run.a_start, 1])
    assert np.diff(np.log(history.a)).max() <= 0.06
    k = np.geomspace(2 * np.pi / 400, 0.06, 9)
    for z in (4.0, 0.77, 0.0):
        exact = run.response.solve(z, k).hdm_over_cb[0]
        found = history.hdm_over_cb_at(1 / (1 + z), k)
        assert found[0] == pytest.approx(exact[0], rel=5e-3)
        assert found == pytest.approx(exact, rel=lag)  # the lattice's short waves are no fluid's
    f_cb = run.response.f_cb
    assert f_cb * history.g_tilde == pytest.approx(f_cb + (1 - f_cb) * history.hdm_over_cb)


def test_a_resumed_box_has_the_same_history(finished, own):
    for path in own.path.glob("box/powerspecs/*_00[23].txt"):  # as if killed before them
        path.unlink()
    pse.simulate(own, resume=True)
    ours, theirs = pse.response_history(own), pse.response_history(finished)
    assert np.array_equal(ours.a, theirs.a)
    assert ours.g_tilde == pytest.approx(theirs.g_tilde, rel=1e-9)


def test_the_file_is_as_the_manual_says(tmp_path):
    mesh = stepped(tmp_path, [0.1, 0.1, 0.2, 0.2])
    data = (tmp_path / HISTORY).read_bytes()
    assert struct.unpack("<8s2d", data[:24]) == (b"PSESTEPS", 1, 3)
    rows = np.frombuffer(data, "<f8", offset=56).reshape(2, -1)
    k = 2 * np.pi / 300 * 2 ** (np.arange(160) / 8 - 4)
    assert rows[1, :-1] == pytest.approx(np.r_[0.2, *mesh.evaluate(0.2, k)], rel=1e-12)


@pytest.mark.parametrize("kept", [0, 30, 56, 70, 56 + ROW, 60 + ROW, 56 + 3 * ROW - 1])
def test_a_cut_file_is_carried_on(tmp_path, kept):
    stepped(tmp_path, [0.1, 0.11, 0.12])
    path = tmp_path / HISTORY
    path.write_bytes(path.read_bytes()[:kept])
    whole = [0.1, 0.11][: max(kept - 56, 0) // ROW]
    assert read_history(stepped(tmp_path, [0.13]), tmp_path).a.tolist() == [*whole, 0.13]


def test_later_rows_supersede_and_another_run_replaces(tmp_path):
    stepped(tmp_path, [0.1, 0.11, 0.12, 0.13])
    assert read_history(stepped(tmp_path, [0.115]), tmp_path).a.tolist() == [0.1, 0.11, 0.115]
    mesh = stepped(tmp_path, [0.1])
    assert (tmp_path / HISTORY).stat().st_size == 56 + ROW
    assert read_history(stepped(tmp_path, [0.5], "e3"), tmp_path).a.tolist() == [0.5]
    with pytest.raises(pse.InputError, match="model checksum"):
        read_history(mesh, tmp_path)


def test_damage_gaps_and_newer_versions_are_named(tmp_path):
    mesh, path = stepped(tmp_path, [0.1, 0.14, 0.2, 0.25]), tmp_path / HISTORY
    data = bytearray(path.read_bytes())
    data[56 + ROW + 100] ^= 1
    path.write_bytes(data)
    with pytest.warns(pse.ModelWarning, match="1 of its 4 steps"):
        history = read_history(mesh, tmp_path)
    assert history.hdm_over_cb_at(0.22, 0.1) == pytest.approx(mesh.evaluate(0.22, 0.1)[1], rel=0.01)
    for a in (0.09, 0.15, 0.26):
        with pytest.raises(pse.InputError, match="none about z"):
            history.hdm_over_cb_at(a, 0.1)
    data[8:16] = struct.pack("<d", 2)
    path.write_bytes(data)
    with pytest.raises(pse.InputError, match="version 2"):
        read_history(mesh, tmp_path)
    shutil.rmtree(tmp_path)
    with pytest.raises(pse.InputError, match="cannot write"):
        record_step(mesh, tmp_path)

"""make-params: what it writes, and what it never leaves behind."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.linear.table_file import ResponseTable

from ..conftest import SMALL_BOX
from ..models import NU465, PLANCK, model, with_hot


def parameters(run):
    rows = [line.split() for line in (run.path / "param.txt").read_text().splitlines()]
    return {row[0]: row[1] for row in rows if row and row[0] != "%"}


@pytest.mark.parametrize(
    ("method", "nlr"), [("none", 0), ("original", 1), ("mflr", 2), ("generalised", 3)]
)
def test_spectrum_is_scaled_back_once_with_the_runs_own_method(make_run, method, nlr):
    run = make_run(method=method, start_redshift=99.0)
    keys = parameters(run)
    assert [
        keys[name] for name in ("NLR", "Omega0", "ReNormalizeInputSpectrum", "PrimordialIndex")
    ] == [str(nlr), "0.311", "0", "1.0"]
    k, delta2 = 10 ** np.loadtxt(run.path / "spectrum.txt")[::50].T
    linear, today = (
        pse.Response.from_model(run.model).solve(99, k),
        pse.linear_power(model("nu465"), 0.5),
    )
    assert 2 * np.pi**2 * delta2 / k**3 / linear.growth_cb[0] ** 2 == pytest.approx(
        today.P_cb[::50], rel=1e-6
    )
    assert run.table.growth_rate(k) == pytest.approx(linear.growth_rate_cb[0], rel=1e-6)
    assert run.table.response.solve(99, k).g_tilde == pytest.approx(linear.g_tilde, rel=1e-14)


def test_spectrum_is_that_of_class_with_its_full_hierarchy():
    from classy import Class

    cosmos = Class()
    cosmos.set(
        {
            **PLANCK,
            "output": "mPk",
            "P_k_max_h/Mpc": 0.25,
            "N_ncdm": 1,
            "deg_ncdm": 3,
            "m_ncdm": 0.155,
            "N_ur": 0.0044,
        }
    )
    cosmos.set(
        {
            "ncdm_fluid_approximation": 3,
            "l_max_ncdm": 40,
            "tol_ncdm_synchronous": 1e-5,
            "evolver": 0,
        }
    )
    cosmos.compute()
    ours = pse.linear_power(model("nu465"), 0.5)
    chosen = np.flatnonzero((ours.k > 3e-3) & (ours.k < 0.2))[::7]
    for found, power in [(ours.P_cb, cosmos.pk_cb_lin), (ours.P_m, cosmos.pk_lin)]:
        assert found[chosen] == pytest.approx(
            [power(0.6766 * k, 0) * 0.6766**3 for k in ours.k[chosen]], rel=3e-4
        )


def test_sigma8_gives_the_amplitude_that_class_finds():
    from classy import Class

    amplitude = pse.linear_power(with_hot(A_s=None, sigma8=0.8), 0.5).A_s
    cosmos = Class()
    cosmos.set({**PLANCK, "A_s": amplitude, "output": "mPk", "P_k_max_h/Mpc": 10})
    cosmos.compute()
    assert cosmos.sigma8() == pytest.approx(0.8, rel=1e-4)


def test_folder_can_be_moved_and_its_source_deleted(tmp_path):
    relic = pse.Function(f=lambda q: np.exp(-q), mass_eV=0.3, temperature_K=1.5, dof=1)
    pse.save_model(with_hot(relic).replace(simulation=SMALL_BOX), tmp_path / "source/m.toml")
    expected = pse.info(tmp_path / "source/m.toml")["Omega_hdm"]
    run = pse.make_params(tmp_path / "source/m.toml", tmp_path / "source/run")
    moved = run.path.rename(tmp_path / "moved")
    shutil.rmtree(tmp_path / "source")
    assert not any(str(tmp_path) in path.read_text() for path in moved.iterdir())
    assert pse.Run(moved).universe.Omega_hdm == expected
    assert (pse.simulate(moved, step=0.3) / "snapshot_000.hdf5").exists()


def test_interrupted_make_params_leaves_nothing(tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_text", interrupt)
    with pytest.raises(KeyboardInterrupt):
        pse.make_params(model("lcdm", **SMALL_BOX), tmp_path / "run")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        (
            "minimal",
            {"box_Mpc_h": 50.0, "particles": 8, "mesh": 16},
            "streams freely across the whole box",
        ),
        ("sterile", {}, "use a finer mesh"),
        ("lcdm", {"mesh": 8}, "0.5 times the particles"),
        (
            "lcdm",
            {"output_redshifts": (1, 0.5, 0.2, 0), "start_redshift": 99.0, "max_step": 0.02},
            "z = 1 to 1.017",
        ),
    ],
)
def test_unfit_boxes_are_called_out(make_run, name, keys, words):
    with pytest.warns(pse.ModelWarning, match=words):
        make_run(name, **keys)


def test_edited_model_in_a_folder_is_noticed(make_run):
    run = make_run()
    (run.path / "model.toml").write_text(
        (run.path / "model.toml").read_text().replace(str(NU465["sum_mass_eV"]), "0.3")
    )
    with pytest.raises(pse.InputError, match=r"model\.toml is not the file that make-params wrote"):
        pse.simulate(run.path)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("table 2", "table 5", "line 1: the table has version 5"),
        ("pysupereasy-table", "table", "line 1: not a pysupereasy table"),
        ("h 0.67", "h 67", "line 6: h is 6.766e"),
        ("h 0.67", "h 0.68", "checksum fails"),
        ("wa 0", "wa x", "line 12: expected a number after the key wa"),
        ("flows 15", "flows 16", "expected two positive numbers in the block flows"),
        ("flows 15", "flows 1e9", "flows is 1e"),
        ("crc32", "crc", "after the key crc32"),
    ],
)
def test_damaged_table_names_the_line(make_run, old, new, words):
    path = make_run().path / "response.txt"
    text = path.read_text()
    path.write_bytes(text.replace("\n", "\r\n").encode())
    assert ResponseTable(path)["h"] == 0.6766
    path.write_text(text.replace(old, new, 1))
    with pytest.raises(pse.InputError, match=words):
        ResponseTable(path)

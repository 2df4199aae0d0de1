"""What release 0.1.0 stored must open whole in every later one."""

import shutil

import numpy as np
import pytest

import pysupereasy as pse

from ..models import ROOT


@pytest.fixture
def stored(tmp_path):
    """A linear run of a tabulated relic, which the built-in box left at z = 3."""
    return pse.Run(shutil.copytree(ROOT / "tests/data/run_v1", tmp_path / "run"))


def test_model_table_and_spectra_open(stored):
    assert pse.info(stored.model)["Omega_hdm"] == pytest.approx(
        stored.record["Omega_hdm"], rel=1e-6
    )
    assert stored.table.response.Omega_cb == stored.record["Omega_cb"]
    assert not stored.simulation.lattice_correction
    (stored.path / "box/snapshot_000.hdf5").unlink()  # or the spectrum is measured from it
    with pytest.warns(pse.ModelWarning, match="unfinished"):
        (output,) = pse.spectra(stored)
    rows = np.loadtxt(stored.path / "box/powerspecs/supereasy_000.txt")
    assert output["P_m"][0] == pytest.approx(np.average(rows[:2, 3], weights=rows[:2, 5]))


def test_snapshot_and_state_resume_to_linear_theory(stored):
    pse.simulate(stored, resume=True)
    today = pse.spectra(stored)[-1]
    assert today.z == 0
    found, linear = (today[f"P_hdm{end}"] / today[f"P_cb{end}"] for end in ("", "_linear"))
    assert found[0] == pytest.approx(linear[0], rel=0.02)
    assert today["P_cb"][0] == pytest.approx(today["P_cb_linear"][0], rel=0.05)

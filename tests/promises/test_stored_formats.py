"""What an earlier release stored must open whole in every later one."""

import json
import shutil

import h5py
import numpy as np
import pytest
from astropy.io import fits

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


@pytest.fixture
def second(tmp_path):
    """Linear runs of 0.465 eV, plain and with markers, left at z = 3; and products of them."""
    return shutil.copytree(ROOT / "tests/data/stored_a380986", tmp_path / "stored")


@pytest.mark.parametrize("name", ["plain", "markers"])
def test_folders_with_tables_of_versions_2_and_3_resume_to_linear_theory(second, name):
    run = pse.Run(second / name)
    assert (run.record["format"], run.markers) == (2, 8**3 * (name == "markers"))
    pse.simulate(run, step=0.25, resume=True)
    today, history = pse.spectra(run)[-1], pse.response_history(run)
    assert today["P_cb"][:2] == pytest.approx(today["P_cb_linear"][:2], rel=0.02)
    assert today["P_hdm"][0] == pytest.approx(
        today["P_hdm_linear"][0], rel=0.02 + run.markers / 2e3
    )
    assert (history.a[0], history.a[-1]) == (run.a_start, 1)
    assert np.diff(np.log(history.a)).max() < 0.25


def require_same_file(old, new):
    """All that the old one has, but for the version."""
    with h5py.File(old) as theirs, h5py.File(new) as ours:
        for key in theirs.attrs.keys() - {"pysupereasy"}:
            assert ours.attrs[key] == pytest.approx(theirs.attrs[key])
        assert list(ours)[: len(theirs)] == list(theirs)
        for name, data in theirs.items():
            assert np.abs(ours[name][:] - data[:]).max() <= 1e-6 * np.abs(data[:]).max(), name


@pytest.mark.filterwarnings("ignore:.*is unfinished")
def test_grids_and_tables_are_written_as_they_were(second):
    pse.write_grids(pse.density_grids(second / "plain", mesh=8), second / "new.hdf5")
    require_same_file(second / "grids.hdf5", second / "new.hdf5")
    pse.write_table(pse.spectra_columns(pse.spectra(second / "markers")), second / "table.hdf5")
    require_same_file(second / "spectra.hdf5", second / "table.hdf5")


@pytest.mark.filterwarnings("ignore:lenses between")
def test_maps_are_written_as_they_were_and_replace_the_old_ones(second):
    folder = second / "maps"

    def read():
        index = json.loads((folder / "maps.json").read_text())["maps"]
        return [
            (entry, *fits.getdata(folder / entry["file"], header=True, memmap=False))
            for entry in index
        ]

    old = read()
    pse.write_maps(
        second / "plain", folder, sources=[0.5], mesh=8, field_deg=old[-1][2]["ANGLE"], force=True
    )
    for (entry, image, header), new in zip(old, read(), strict=True):
        assert entry.items() <= new[0].items()
        assert np.abs(new[1] - image).max() < 1e-5 * np.abs(image).max()
        for key in set(header) - {"CREATOR"}:
            assert new[2][key] == pytest.approx(header[key])


def test_job_logs_are_read(second):
    now = pse.status(second / "plain")
    assert (now.state, now.reason.strip()) == ("failed", "SUPEREASY error: NLR is 3")


def test_report_keeps_its_keys_and_is_known_as_ours(second, command):
    def keys(value):
        items = value.items() if isinstance(value, dict) else [("", x) for x in value[:1]]
        return {
            f"{k}/{x}" for k, v in items for x in (keys(v) if isinstance(v, dict | list) else [""])
        }

    (folder := second / "report").mkdir()
    old = json.loads((second / "report.json").rename(folder / "report.json").read_text())
    assert command("validate", "--quick", "--only", "momentum", "-o", folder, "--force")[0] == 0
    assert keys(old) <= keys(json.loads((folder / "report.json").read_text()))

"""A user's table in place of CLASS's spectrum."""

import shutil

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import pysupereasy as pse
from pysupereasy.class_io import process
from pysupereasy.cosmology.universe import Universe
from pysupereasy.transfer.own_spectrum import read_spectrum
from pysupereasy.transfer.power import class_transfers

from ..conftest import SMALL_BOX
from ..models import NU465, PLANCK, model

H = PLANCK["h"]
BACKGROUND = {key: PLANCK[key] for key in ("h", "Omega_m", "Omega_b")}
K = np.geomspace(1e-4, 3, 300)


def shape(k):
    return 3e6 * k / (1 + (k / 0.025) ** 1.4) ** 2


def with_table(file, redshift=0, units="h/Mpc", quantity="P_cb", **keys):
    own = {"file": file, "redshift": redshift, "units": units, "quantity": quantity, **keys}
    return pse.Model(cosmology={**BACKGROUND, "spectrum": own}, hdm=[NU465], simulation=SMALL_BOX)


@pytest.mark.parametrize(
    ("row", "units", "quantity"), [(0, "h/Mpc", "P_m"), (1, "1/Mpc", "P_cb"), (2, "1/Mpc", "P_m")]
)
def test_table_is_carried_to_today_as_class_would(tmp_path, row, units, quantity):
    transfers = class_transfers(Universe.of(model("nu465")), 1.0)
    k, unit = transfers.k, H if units == "1/Mpc" else 1
    total = transfers.m_over_cb[row] ** 2 if quantity == "P_m" else 1
    factor = np.exp(
        CubicSpline(np.log(k), np.log(transfers.growth_cb[row] ** 2 * total))(np.log(K))
    )
    np.savetxt(tmp_path / "pk.dat", np.c_[K * unit, shape(K) * factor / unit**3][K < 1.1])
    found = pse.linear_power(with_table(tmp_path / "pk.dat", transfers.z[row], units, quantity), 1)
    inside = (found.k > 0.01) & (found.k < 1)
    assert found.P_cb[inside] == pytest.approx(shape(found.k[inside]), rel=2e-4)
    expected = np.interp(0, np.log(k), transfers.m_over_cb[0]) ** 2
    assert np.interp(1, found.k, found.P_m / found.P_cb) == pytest.approx(expected, rel=2e-4)


def test_run_holds_its_table_and_needs_no_class(tmp_path, monkeypatch):
    monkeypatch.setenv("PYSUPEREASY_CACHE", str(tmp_path / "empty"))
    monkeypatch.setattr(process.subprocess, "run", None)
    (tmp_path / "source").mkdir()
    np.savetxt(tmp_path / "source/pk.csv", np.c_[0 * K, shape(K), K], delimiter=",", header="z,P,k")
    pse.save_model(
        with_table(tmp_path / "source/pk.csv", columns=[3, 2]), tmp_path / "source/m.toml"
    )
    pse.make_params(tmp_path / "source/m.toml", tmp_path / "run")
    shutil.rmtree(tmp_path / "source")
    run = pse.Run((tmp_path / "run").rename(tmp_path / "moved"))
    k = np.array([0.02, 0.1])
    assert run.linear_at("P_cb", k) == pytest.approx(shape(k), rel=1e-5)
    assert pse.linear_power(run.model, 1).P_cb == pytest.approx(run.linear["P_cb"], rel=1e-12)
    pse.simulate(run, step=0.5)
    pse.write_grids(grids := pse.density_grids(run), tmp_path / "grids.hdf5")
    assert "A_s" not in grids.cosmology
    with pytest.raises(pse.InputError, match="a match needs"):
        pse.match(run.model)


CLASS_HEAD = "Matter power spectrum P(k) at redshift z=1\n 1:k (h/Mpc) 2:P (Mpc/h)^3"
ROWS = np.c_[K, shape(K)]


@pytest.mark.parametrize(
    ("name", "rows", "head", "keys", "words"),
    [
        ("pk.dat", ROWS, CLASS_HEAD, {}, "says z = 1"),
        ("pk.dat", ROWS, CLASS_HEAD, {"redshift": 1, "units": "1/Mpc"}, "says h/Mpc"),
        ("z1_pk_cb.dat", ROWS, "", {"quantity": "P_m"}, "says P_cb"),
        ("pk_cb_nl.dat", ROWS, "", {}, "non-linear"),
        ("mine_matterpower_z1.000.dat", ROWS, "", {}, "says z = 1"),
        ("pk_z0p5.txt", ROWS, "", {}, "says z = 0.5"),
        ("pk_z49.txt", ROWS, "", {}, "says z = 49"),
        ("pk.dat", ROWS, "Redshift: 2", {}, "says z = 2"),
        ("pk.dat", ROWS * [1, -1], "", {}, "line 1: k and P must both be positive"),
        ("pk.dat", np.log(ROWS), "", {}, "not natural ones"),
        ("pk.dat", np.log10(ROWS) - [3, 0], "", {}, "check its units"),
        ("pk.dat", np.c_[K, K**3 * shape(K)], "", {}, "rises as Δ² does"),
        ("pk.dat", ROWS[:, ::-1], "", {}, "out of order"),
        ("pk.dat", np.r_[ROWS, ROWS], "", {}, "line 301: k repeats"),
        ("pk.dat", ROWS[K < 0.5], "", {}, "is needed up to 1"),
        ("pk.dat", ROWS[K > 0.01], "", {}, "from 0.001 or below"),
        ("pk.dat", np.c_[ROWS, K], "", {}, r"columns = \[1, 3\]"),
        ("pk.dat", ROWS, "", {"columns": [1, 3]}, "no column 3"),
    ],
)
def test_bad_table_is_refused(tmp_path, name, rows, head, keys, words):
    np.savetxt(tmp_path / name, rows, header=head)
    with pytest.raises(pse.InputError, match=words):
        pse.linear_power(with_table(tmp_path / name, **keys), 1)


@pytest.mark.parametrize(
    ("name", "head", "redshift"),
    [
        ("z1_pk.dat", "", 0),
        ("pk_z05.dat", "sigma8 at z = 0 is 0.8", 0.5),
        ("pk_z0.3.dat", "", 0.33),
        ("for_z1_spectrum.dat", "", 0),
        ("horizon2.dat", "", 0),
    ],
)
def test_names_that_only_seem_to_disagree(tmp_path, name, head, redshift):
    np.savetxt(tmp_path / name, ROWS, header=head)
    own = with_table(tmp_path / name, redshift).cosmology.spectrum
    assert read_spectrum(own, H)[1] == pytest.approx(shape(K))


@pytest.mark.parametrize("second", [shape(K), K**3 * shape(K) / (2 * np.pi**2)])
def test_logarithms_of_either_kind_of_spectrum(tmp_path, second):
    np.savetxt(tmp_path / "table", np.log10([K, second]).T)
    found = pse.linear_power(with_table(tmp_path / "table"), 1)
    assert found.P_cb[found.k > 1e-4] == pytest.approx(shape(found.k[found.k > 1e-4]), rel=1e-6)


@pytest.mark.parametrize("name", ["lcdm", "nu465"])
def test_a_run_folders_table_for_ngenic_gives_back_its_spectrum(make_run, name):
    run = make_run(name)
    own = with_table(run.path / "spectrum.txt", run.simulation.start_redshift)
    found = pse.linear_power(own.replace(hdm=run.model.hdm), 0.3)
    inside = slice(1, -1)
    assert found.P_cb[inside] == pytest.approx(run.linear_at("P_cb", found.k[inside]), rel=2e-4)


def test_nothing_is_guessed(tmp_path):
    own = {"file": "pk.dat", "redshift": 0, "units": "h/Mpc", "quantity": "P_m"}
    for key in own:
        with pytest.raises(ValueError, match=f"spectrum.{key}"):
            pse.Cosmology(**BACKGROUND, spectrum={k: v for k, v in own.items() if k != key})
    with pytest.raises(ValueError, match="fixes n_s and A_s"):
        pse.Cosmology(**PLANCK, spectrum=own)
    np.savetxt(tmp_path / "pk.dat", ROWS)
    with pytest.warns(pse.ModelWarning, match="check its redshift and units"):
        pse.linear_power(with_table(tmp_path / "pk.dat", redshift=9), 1)

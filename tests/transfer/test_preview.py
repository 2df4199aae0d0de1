"""A model before any simulation."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import pysupereasy as pse
from pysupereasy.cosmology.universe import Universe
from pysupereasy.transfer.power import class_transfers

from ..models import ROOT, model


def test_preview_has_the_suppression_of_class(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pse.save_model(model("nu465"), "m.toml")
    status, out, _ = command("preview", "m.toml", "--z", 0, 3, "--k-max", 0.5, "-o", "table.csv")
    assert status == 0
    assert (tmp_path / "m_preview.png").read_bytes().startswith(b"\x89PNG")
    # Half of a fermion's particles are below q = 2.8389.
    speed = 2.8389 * 0.71611 * 2.7255 * 8.617333e-5 / 0.155 * 299792.458
    row = next(line.split() for line in out.splitlines() if "neutrino" in line)
    assert float(row[-1]) == pytest.approx(100 * np.sqrt(1.5 * 0.311) / speed, rel=1e-3)
    assert float(row[-2]) == pytest.approx(speed / 2.8389 * 3.5971, rel=1e-4)  # √(15 ζ(5)/ζ(3))

    table = np.genfromtxt("table.csv", delimiter=",", names=True)
    today, early = table[table["z"] == 0], table[table["z"] == 3]
    hot, cold = (pse.linear_power(model(name), 0.5) for name in ("nu465", "lcdm"))
    large = today[today["k"] < 0.5]
    for name in ("P_cb", "P_m"):
        expected = CubicSpline(hot.k, getattr(hot, name) / cold.P_m)(large["k"])
        assert large[f"{name}_ratio"] == pytest.approx(expected, rel=5e-4)
    # CLASS's own growth and δ_m/δ_cb give the ratio at z = 3.
    hot, cold = (class_transfers(Universe.of(model(name)), 0.5) for name in ("nu465", "lcdm"))
    factors = [(hot, hot.growth_cb * hot.m_over_cb), (cold, cold.growth_cb)]
    ours, theirs = (CubicSpline(np.log(x.k), y[2])(np.log(today["k"])) for x, y in factors)
    expected = today["P_cb_ratio"] * (ours / theirs) ** 2
    inside = today["k"] > 0.01
    assert early["P_m_ratio"][inside] == pytest.approx(expected[inside], rel=3e-4)
    assert "exists" in command("preview", "m.toml")[2]


def test_preview_needs_hot_matter(command):
    status, _, error = command("preview", ROOT / "examples/lcdm.toml")
    assert (status, "no massive hot species" in error) == (1, True)

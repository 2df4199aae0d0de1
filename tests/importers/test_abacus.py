"""AbacusSummit's cosmologies, read in place from a clone of abacusorg/AbacusSummit."""

import os
from pathlib import Path

import numpy as np
import pytest
from classy import Class
from scipy.interpolate import CubicSpline

import pysupereasy as pse

CLONE = os.environ.get("PYSUPEREASY_ABACUS")
pytestmark = [
    pytest.mark.skipif(not CLONE, reason="PYSUPEREASY_ABACUS names no clone of AbacusSummit"),
    pytest.mark.filterwarnings("ignore:cosmology.N_ur"),  # its N_eff runs from 2.2 to 3.9
]
FOLDER = Path(CLONE or ".") / "Cosmologies"
# No, one and two neutrinos, a heavier one, and the extremes of the emulator's grid.
SPANNING = "000 002 003 009 019 022 147 160 166 171"


def keys_of(folder):
    lines = (line.partition("#")[0] for line in (folder / "CLASS.ini").read_text().splitlines())
    return {a.strip(): b.strip() for a, _, b in (x.partition("=") for x in lines) if b.strip()}


def model_of(folder):
    return pse.model_from([folder / "CLASS.ini", FOLDER / "abacus_base.pre"])


def test_every_file_imports_with_nothing_dropped():
    folders = sorted(FOLDER.glob("abacus_cosm*"))
    assert len(folders) == 98
    worst = 0
    for folder in folders:
        keys, model = keys_of(folder), model_of(folder)
        del keys["root"]
        facts = pse.info(model) | {"w0_fld": model.cosmology.w0, "wa_fld": model.cosmology.wa}
        facts["N_ncdm"] = len(facts["species"])
        for key in keys.keys() - {"omega_ncdm"}:
            assert facts[key] == pytest.approx(float(keys[key]), rel=1e-9, abs=0), (folder, key)
        cosmos = Class()
        keys["N_ncdm"] = facts["N_ncdm"]
        if not keys["N_ncdm"]:
            del keys["omega_ncdm"]
        cosmos.set(keys | {"Omega_Lambda": 0})
        cosmos.compute(["background"])
        z = np.array([0.5, 3, 99, 999])
        rates = pse.Response.from_model(model).expansion_rate(1 / (1 + z))
        worst = max(worst, *abs(rates * cosmos.Hubble(0) / [cosmos.Hubble(x) for x in z] - 1))
    print(f"H(z) against CLASS: {worst:.1e}")
    assert worst < 1e-5


@pytest.mark.parametrize("number", SPANNING.split())
def test_spectrum_is_the_published_one(number):
    """That is P_cb at z = 1, so ours is carried back as a run would be."""
    folder = FOLDER / f"abacus_cosm{number}"
    model = model_of(folder)
    ours, published = pse.linear_power(model, 1.0), np.log(np.loadtxt(folder / "CLASS_power")).T
    k, power = (each[ours.k >= 0.01][::4] for each in (ours.k, ours.P_cb))
    power = power * pse.Response.from_model(model).solve(1, k).growth_cb[0] ** 2
    error = power / np.exp(CubicSpline(*published)(np.log(k))) - 1
    print(f"c{number}: {abs(error).max():.3%} at k = {k[abs(error).argmax()]:.3g}")
    assert abs(error).max() < 0.0015

"""Curvature, rough tables, single flows and our settings, against CLASS."""

import subprocess
import sys

import numpy as np
import pytest
from classy import Class

import pysupereasy as pse
from pysupereasy.cosmology import class_runs
from pysupereasy.cosmology.class_runs import class_input
from pysupereasy.cosmology.universe import Universe
from pysupereasy.transfer.power import class_transfers, contrast_today
from pysupereasy.validation.linear import errors_against_class

from ..models import HOT, NU465, PLANCK, ROOT, with_hot

FERMION = {"kind": "fermi-dirac", "mass_eV": 0.5, "temperature_K": 1.8, "dof": 2}


def worst_errors(model, k_max=1.0):
    transfers = class_transfers(Universe.of(model), k_max)
    errors = errors_against_class(model, "mflr", transfers)[1]
    worst = {name: 100 * np.abs(error[:3]).max() for name, error in errors.items()}
    print(worst)
    return worst


@pytest.mark.parametrize("Omega_k", [-0.05, 0.05])
def test_curved_response(Omega_k):
    worst = worst_errors(with_hot(NU465, Omega_k=Omega_k))
    assert worst["m_over_cb"] < 0.005
    assert worst["hdm_over_cb"] < 1
    assert worst["growth_cb"] < 0.03  # of the power, which is twice that of δ


@pytest.mark.parametrize("Omega_k", [-0.05, 0.05])
def test_curved_expansion(Omega_k):
    cosmos = Class()
    cosmos.set({key: PLANCK[key] for key in ("h", "Omega_m", "Omega_b")} | {"Omega_k": Omega_k})
    cosmos.compute(["background"])
    z = np.array([0.5, 3, 99])
    found = pse.Response.from_model(with_hot(Omega_k=Omega_k)).expansion_rate(1 / (1 + z))
    assert found == pytest.approx([cosmos.Hubble(x) / cosmos.Hubble(0) for x in z], rel=1e-6)


def kinked(folder):
    """A fermion's f, known at a few q and resampled linearly, in the last of three columns."""
    coarse, q = np.geomspace(0.01, 25, 45), np.geomspace(0.01, 25, 1000)
    f = np.interp(q, coarse, 2 / (2 * np.pi) ** 3 / (np.exp(coarse) + 1))
    np.savetxt(folder / "f.dat", np.c_[q, q**2 * f, f], header="q q2f f")
    return pse.Table(file=folder / "f.dat", mass_eV=0.5, temperature_K=1.8, columns=[1, 3])


def streams():
    q, weight = np.polynomial.laguerre.laggauss(15)
    share = weight * q**2 / (1 + np.exp(-q))
    omega = pse.info(with_hot(FERMION))["omega_hdm"] * share / share.sum()
    momenta = q * 1.8 * 8.617333262e-5
    return pse.Streams(mass_eV=0.5, momenta_eV=momenta.tolist(), omega=omega.tolist())


@pytest.mark.parametrize("kind", ["kinked", "flows"])
def test_class_gets_a_smooth_equivalent(tmp_path, kind):
    """MFLR has the rough distribution itself, so this compares the two."""
    worst = worst_errors(with_hot(kinked(tmp_path) if kind == "kinked" else streams()), 0.5)
    assert worst["m_over_cb"] < 0.005
    assert worst["growth_cb"] < 0.02


def test_flows_of_a_fermion_are_that_fermion(tmp_path):
    pse.save_model(with_hot(streams()), tmp_path / "m.toml")
    found, wanted = (pse.info(each) for each in (tmp_path / "m.toml", with_hot(FERMION)))
    assert found["N_eff"] == pytest.approx(wanted["N_eff"], rel=1e-5)
    speeds = [flow["speed_km_s"] for flow in found["flows"]]
    assert speeds == pytest.approx(np.array(streams().momenta_eV) / 0.5 * 299792.458, rel=1e-12)
    found, wanted = (
        pse.table(each, [0, 9], [0.03, 1]) for each in (tmp_path / "m.toml", with_hot(FERMION))
    )
    assert found["m_over_cb"] == pytest.approx(wanted["m_over_cb"], rel=2e-5)
    with pytest.raises(pse.InputError, match="no distribution function"):
        pse.write_effective_distribution(tmp_path / "m.toml", tmp_path / "f.dat")


@pytest.mark.parametrize("name", ["nu465", "cold", "lcdm"])
def test_our_quicker_integration_gives_what_class_does_by_itself(name):
    universe, k = Universe.of(with_hot(*HOT[name])), np.array([0.003, 0.07, 0.2, 2])
    cosmos = Class()
    cosmos.set(class_input(universe).parameters | {"P_k_max_h/Mpc": 1e-3, "output": "dTk"})
    cosmos.set({"k_output_values": ",".join(map(str, k * PLANCK["h"]))})
    cosmos.compute()
    found = cosmos.get_transfer()
    cold = 0.049 * found["d_b"] + (universe.Omega_cb - 0.049) * found["d_cdm"]
    expected = -cold[-k.size :] / universe.Omega_cb
    assert contrast_today(universe, k, full=False) == pytest.approx(expected, rel=5e-5)


def test_a_distribution_that_class_misses_is_refused(monkeypatch):
    monkeypatch.setattr(class_runs, "HIERARCHY", {})  # the fluid's δ_hdm is far off
    with pytest.raises(pse.InputError, match="does not resolve"):
        contrast_today(Universe.of(with_hot(NU465)), np.array([0.03, 0.1]), full=True)


def test_species_that_differ_only_in_temperature_stay_apart():
    universe = Universe.of(with_hot(FERMION, FERMION | {"temperature_K": 1.2}))
    cosmos = Class()
    cosmos.set(class_input(universe).parameters | {"output": ""})
    cosmos.compute(["background"])
    assert cosmos.Omega_nu == pytest.approx(universe.Omega_hdm, rel=1e-4)


def test_worker_loads_scipys_splines_only_if_class_calls_them():
    script = """
import sys
from pysupereasy.class_io import worker
assert "scipy.interpolate" not in sys.modules
own = [vars(x) for name, x in sys.modules.items() if name.split(".")[0] == "classy"]
spline = next(x["CubicSpline"] for x in own if "CubicSpline" in x)  # its layout varies by release
assert abs(spline([0, 1, 2], [0, 1, 4])(1.5) - 2.25) < 1e-12
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_linear_spectra_at_earlier_times_are_those_of_class():
    path, cosmos = ROOT / "tests/data/references/nu465.csv", with_hot(NU465)
    table = np.genfromtxt(path, delimiter=",", names=True, skip_header=1)
    today, power = pse.linear_power(cosmos, 1), pse.linear_power(cosmos, 1, z=[3, 0, 1])
    assert np.array_equal(power.P_m[1], today.P_m)
    assert power.P_cb[2] == pytest.approx(pse.linear_power(cosmos, 1, z=1).P_cb, rel=1e-4)
    for z, P_cb, P_m in zip(power.z, power.P_cb, power.P_m, strict=True):
        rows = table[(table["z"] == z) & (table["k"] <= 1)]
        growth, matter = (np.interp(rows["k"], power.k, x) for x in (P_cb / today.P_cb, P_m / P_cb))
        assert rows.size > 5 and growth == pytest.approx(rows["growth_cb"] ** 2, rel=3e-4)
        assert matter == pytest.approx(rows["m_over_cb"] ** 2, rel=1e-4)

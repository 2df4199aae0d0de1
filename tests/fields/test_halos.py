"""Halo mass functions."""

import io

import numpy as np
import pytest
from scipy.integrate import quad

import pysupereasy as pse
from pysupereasy.fields.halos import fitted_function

from .fakes import catalogue, particle_mass

COUNT = 40000


def halos(seed=None):
    """N(> M) ∝ 1/M from 1e16 M_sun/h, at random or at even quantiles; and random places."""
    rng = np.random.default_rng(seed or 0)
    above = rng.uniform(1e-3, 1, COUNT) if seed else np.linspace(1e-3, 1, COUNT)
    return 1e16 / above, rng.uniform(size=(COUNT, 3))


def expected(function):
    return COUNT / 0.999 * 1e16 * (1 / function["M_low"] - 1 / function["M_high"])


def test_counts_are_free_of_the_particles_steps_and_errors_are_poissons(make_run):
    run = make_run()
    catalogue(run, *halos(), files=3)
    function = pse.mass_function(run, bins_per_decade=10)
    assert 48 <= function["M_low"][0] / particle_mass(run) < 48 * 10**0.1
    assert function["count"][:8] == pytest.approx(expected(function)[:8], rel=3e-3)
    assert function["dn_dlnM"] == pytest.approx(function["count"] / (400**3 * np.log(10) / 10))
    poisson = function["dn_dlnM"] / np.sqrt(function["count"])
    assert function["dn_dlnM_error"][:8] == pytest.approx(poisson[:8], rel=0.2)


def test_clustering_raises_the_error(make_run):
    run, (mass, place) = make_run(), halos(1)
    catalogue(run, mass, place[np.arange(COUNT) % 200])
    function = pse.mass_function(run)
    share = function["dn_dlnM_error"][0] / function["dn_dlnM"][0]
    assert share == pytest.approx(np.sqrt(1 / 200 + 1 / function["count"][0]), rel=0.25)


def test_the_ratios_error_knows_shared_scatter(make_run):
    run, twin, stranger = make_run(), make_run("lcdm"), make_run("lcdm")
    mass, place = halos(1)
    catalogue(run, 0.97 * mass, place)
    catalogue(twin, mass, place)
    catalogue(stranger, *halos(2))
    errors = []
    for reference in (twin, stranger):
        function = pse.mass_function(run, reference)
        sigmas = ((function["ratio"] - 0.97) / function["ratio_error"])[:9]
        assert 0.5 < np.sqrt(np.mean(sigmas**2)) < 1.6
        errors.append(function["ratio_error"][0])
    assert errors[1] == pytest.approx(np.sqrt(2 / function["count"][0]), rel=0.2)
    assert errors[0] < errors[1] / 2


def test_the_fit_is_of_cold_matter(finished):
    """Watson's number of haloes between two masses, integrated over σ."""
    k, density = finished.linear["k"], 2.77536e11 * finished.universe.Omega_cb
    growth = np.interp(k, k[::40], finished.response.solve(1, k[::40]).growth_cb[0])
    power = finished.linear["P_cb"] * growth**2
    slope = np.polyfit(np.log(k[-30:]), np.log(power[-30:]), 1)[0]
    beyond = np.geomspace(1, 30, 600)[1:]
    k, power = np.r_[k, k[-1] * beyond], np.r_[power, power[-1] * beyond**slope]

    def sigma(M):
        x = k * np.cbrt(3 * M / (4 * np.pi * density))
        window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
        return np.sqrt(np.trapezoid(k**2 * power * window**2, k) / (2 * np.pi**2))

    masses = np.geomspace(6e14, 4e14, 30)
    sigmas = [sigma(M) for M in masses]

    def per_sigma(s):
        f = 0.282 * ((1.406 / s) ** 2.163 + 1) * np.exp(-1.21 / s**2)
        return f * density / np.interp(s, sigmas, masses) / s

    exact = quad(per_sigma, sigmas[0], sigmas[-1], epsrel=1e-4)[0] / np.log(1.5)
    assert fitted_function(finished, 1, "fof", np.array([4e14, 6e14])) == pytest.approx(exact, 0.01)


def test_masses_of_spheres_and_of_hybrid_groups(make_run):
    run, (mass, place) = make_run(hybrid={"max_speed_km_s": 900.0, "particles": 8}), halos()
    shares = {"Mean200": 0.9, "Crit200": 0.7, "Crit500": 0.5, "TopHat200": 0.8}
    catalogue(run, mass, place, spheres={key: mass * shares[key] for key in shares}, hot=0.1)
    for name, share in zip(
        ["fof", "200m", "200c", "500c", "vir"], [1, *shares.values()], strict=True
    ):
        function = pse.mass_function(run, mass=name)
        assert function["count"][0] == pytest.approx(share * expected(function)[0], rel=3e-3)
        assert ("dn_dlnM_fit" in function.columns) == (name in ("fof", "200m"))


def test_the_command(make_run, command, refused, tmp_path):
    run, reference, (mass, place) = make_run(), make_run("lcdm"), halos()
    assert "add FOF" in refused("halos", run.path)
    catalogue(run, mass[:0], place[:0], a=0.1)
    catalogue(run, mass / 2, place, a=0.5, number=1)
    catalogue(run, mass, place, number=2)
    catalogue(reference, mass, place, a=0.5)
    ratio = ("halos", run.path, "--reference", reference.path)
    status, text, _ = command(
        *ratio, "--z", 1, "--bins-per-decade", 2, "--plot", tmp_path / "h.svg"
    )
    table = np.genfromtxt(io.StringIO(text), delimiter=",", names=True)
    assert (status, table["z"][0]) == (0, 1)
    assert table["ratio"][:3] == pytest.approx(0.5, rel=0.01)
    assert "Watson" in (tmp_path / "h.svg").read_text()
    assert command("halos", run.path, "-o", tmp_path / "h.csv")[0] == 0
    assert (tmp_path / "h.csv").read_text().startswith("z,M_low,M,M_high,count")

    assert "both have" in refused(*ratio)
    assert "choose from z = " in refused(*ratio, "--z", 2)
    assert "no haloes" in refused("halos", run.path, "--z", 9)
    assert "add SUBFIND" in refused("halos", run.path, "--mass", "200c")
    (reference.path / "output/fof_tab_000.hdf5").rename(run.path / "output/fof_tab_001.hdf5")
    assert "another run's" in refused("halos", run.path, "--z", 1)

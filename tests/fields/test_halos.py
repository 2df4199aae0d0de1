"""Halo mass functions."""

import io

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.fields.halos import fitted_function

from ..models import ROOT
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


@pytest.mark.parametrize(("mass", "column"), [("fof", 2), ("200m", 3)])
def test_the_fits_are_ccls_for_the_cold_matter(make_run, mass, column):
    run = make_run(box_Mpc_h=40.0, particles=24, mesh=96)
    for row in np.loadtxt(ROOT / "tests/data/references/mass_functions.csv", delimiter=","):
        found = fitted_function(run, row[0], mass, row[1] * np.exp([-0.01, 0.01]))[0]
        assert found == pytest.approx(row[column], rel=1e-3)


def test_a_catalogue_comes_as_arrays_in_our_units(make_run):
    run, (mass, place) = make_run(), halos()
    catalogue(run, mass, place, a=0.5, files=3)
    found = pse.halos(run)
    assert (found.z, len(found), list(found.masses)) == (1, COUNT, ["fof"])
    assert found.positions == pytest.approx(400 * place)
    assert found.velocities == pytest.approx(100 * place)
    assert found.masses["fof"] == pytest.approx(found.particles * particle_mass(run))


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

"""What the markers carry, and how they are drawn."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import kstest

import pysupereasy as pse
from pysupereasy.cosmology.universe import Universe
from pysupereasy.linear.marker_table import marker_table
from pysupereasy.linear.markers import MarkerTheory
from pysupereasy.particles.markers import Markers

from ..models import SHARED, model, needs_shared, with_hot

TABLE = {
    "kind": "table",
    "file": SHARED / "distributions/f_g0.dat",
    "mass_eV": 0.3,
    "temperature_K": 1.9,
}


def function(f):
    return with_hot({"kind": "function", "f": f, "mass_eV": 0.2, "temperature_K": 1.9, "dof": 2})


@pytest.mark.parametrize(
    ("cosmos", "tolerance"),
    [
        (model("nu465"), 1e-4),
        (model("e3"), 1e-4),
        (model("sterile"), 1e-4),
        pytest.param(with_hot(TABLE), 1e-4, marks=needs_shared),
        (function(lambda q: np.exp(-((q - 2) ** 2)) + np.exp(-((q - 7) ** 2)) / 20), 1e-4),
        (function(lambda q: 0.3 * (q < 4)), 1e-3),
    ],
    ids=["neutrinos", "boson", "sterile", "table", "two peaks", "edge"],
)
def test_markers_carry_the_hot_mass(cosmos, tolerance):
    universe = Universe.of(cosmos)
    table = marker_table(universe, math.inf, 15)
    assert table.flows.Omega.sum() == pytest.approx(universe.Omega_hdm, rel=tolerance)
    assert table.speed_km_s[-1] > table.speed_km_s[table.F > 0][-1] + 5000


def test_only_cold_relics_get_a_ceiling_and_so_none_is_noisier_than_particles():
    light, cold = (
        marker_table(Universe.of(model(name)), math.inf, 15) for name in ("nu465", "cold")
    )
    assert (light.ceilings == 1).all()
    assert cold.ceilings[0] == 1 > 100 * cold.ceilings[-1]
    assert (marker_table(Universe.of(model("cold")), math.inf, 15, 1e-3).ceilings == 1).all()
    assert light.noise < 0.2 < 0.9 < cold.noise < 1.3


def test_a_limit_cuts_in_the_distribution_not_in_speed():
    universe = Universe.of(model("nu465"))
    q = 900 / universe.species[0].speed_km_s
    share = (
        quad(lambda x: x**2 * (1 / (math.exp(x) + 1) - 1 / (math.exp(q) + 1)), 0, q)[0] / 1.803085
    )
    table = marker_table(universe, 900.0, 15)
    assert table.flows.Omega.sum() == pytest.approx(share * universe.Omega_hdm, rel=2e-4)
    assert np.abs(np.diff(table.F)).max() < 0.02 * table.F.max()


@pytest.mark.parametrize(
    ("cosmos", "limit", "words"),
    [
        (
            with_hot({"kind": "fermi-dirac", "mass_eV": 1e3, "temperature_K": 0.1, "dof": 2}),
            math.inf,
            "cannot tell from cold",
        ),
        (model("nu465"), 0.0, "would carry nothing"),
        (function(lambda q: q**4 * np.exp(-q) / 50), 500.0, "would carry nothing"),
        (
            with_hot({"kind": "flows", "mass_eV": 0.2, "momenta_eV": [5e-4], "omega": [1e-3]}),
            math.inf,
            "single flows",
        ),
    ],
)
def test_unusable_distributions_are_refused(cosmos, limit, words):
    with pytest.raises(pse.InputError, match=words):
        marker_table(Universe.of(cosmos), limit, 15)


def test_draws_are_isotropic_and_follow_g(make_run):
    run = make_run("e3", hybrid={"scheme": "delta-f", "particles": 32})
    markers = Markers(MarkerTheory(run.table, run.new_mesh(), 32))
    drawn = next(markers.particles(1.0).chunks())
    speed = np.linalg.norm(drawn["Velocities"], axis=1)
    table = marker_table(run.universe, math.inf, 15)
    below = np.r_[0, np.cumsum(table.g[:-1] * np.diff(table.speed_km_s**3))]
    assert kstest(speed, lambda v: np.interp(v, table.speed_km_s, below / below[-1])).pvalue > 0.01
    for axis in range(3):
        assert kstest(drawn["Velocities"][:, axis] / speed, "uniform", (-1, 2)).pvalue > 0.003
    assert np.unique(drawn["Coordinates"].round(5)) == pytest.approx(12.5 * (np.arange(32) + 0.5))
    assert not drawn["Masses"].any()

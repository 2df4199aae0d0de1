"""The box's halo finder."""

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import pysupereasy as pse
from pysupereasy.forces.choice import box_force
from pysupereasy.measure.halos import find_halos, groups_of
from pysupereasy.setup.plan import set_up
from pysupereasy.support.constants import GADGET_CRITICAL_DENSITY

from ..models import model
from .test_short_range import body_at, clumped

pytestmark = pytest.mark.filterwarnings("ignore:.*box_Mpc_h")
DENSE = {"box_Mpc_h": 24.0, "particles": 16, "output_redshifts": (9, 1, 0)}
DENSE["exact_output_times"] = True


@settings(max_examples=12)
@given(st.integers(0, 99), st.integers(2, 3000), st.floats(0.003, 0.06))
def test_groups_are_scipys(seed, count, length):
    position = clumped(np.random.default_rng(seed), count, 1.0)
    pairs = KDTree(position, boxsize=1).query_pairs(length, output_type="ndarray")
    label = connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(count,) * 2))
    large = np.flatnonzero(np.bincount(label[1]) >= 32)
    expected = {frozenset(np.flatnonzero(label[1] == each)) for each in large}
    assert set(map(frozenset, groups_of(body_at(position), 1.0, length))) == expected


def test_an_isothermal_sphere_across_the_corner_has_its_centre_speed_and_mass():
    """M = c r, so that r² is 3c/800π over the density of all matter."""
    setup, rng = set_up(model("nu465", box_Mpc_h=200.0, particles=32)), np.random.default_rng(0)
    direction, centre = rng.normal(size=(3000, 3)), np.array([199.5, 0.3, 100])
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    radius = (np.arange(3000) + 0.5) / 300
    cold = body_at((centre + radius[:, None] * direction) % 200, np.full(3000, 2000.0))
    found = find_halos(box_force(setup), 1.0, cold, np.tile([30.0, -40, 0], (3000, 1)))
    density = GADGET_CRITICAL_DENSITY * setup.universe.cosmology.Omega_m
    mass = 6e5 * np.sqrt(3 * 6e5 / (800 * np.pi * density))
    assert found.positions[0] == pytest.approx(centre, abs=0.1)
    assert found.velocities[0] == pytest.approx([30, -40, 0])
    assert found.masses["200m"][0] == pytest.approx(1e10 * mass, rel=5e-3)
    assert found.masses["fof"] == pytest.approx(2e13 * found.particles)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    made = pse.make_params(model("nu465", **DENSE), tmp_path_factory.mktemp("dense") / "run")
    pse.simulate(made, step=0.25)
    return made


def test_a_box_and_its_folder_have_the_same_haloes(run):
    box = pse.Box(run, step=0.25)
    for z, least in [(9, 0), (1, 3), (0, 5)]:
        box.advance(z)
        ours, theirs = box.halos().columns(), pse.halos(run, z).columns()
        assert len(ours["particles"]) >= least
        assert all(np.array_equal(ours[name], theirs[name]) for name in theirs)


def test_the_command_gives_the_function_and_the_haloes(run, command, refused, tmp_path):
    paths = "-o", tmp_path / "function.csv", "--catalogue", tmp_path / "halos.hdf5"
    assert command("halos", run.path, "--mass", "200m", *paths)[0] == 0
    function = np.genfromtxt(paths[1], delimiter=",", names=True)
    with h5py.File(paths[3]) as file:
        above = file["M_200m_Msun_h"][:] > function["M_low"][0]
    assert function["count"].sum() == pytest.approx(above.sum(), abs=1) != 0
    assert "exists" in refused("halos", run.path, *paths[2:])
    assert "same file" in refused("halos", run.path, "-o", paths[3], *paths[2:], "--force")
    assert "choose fof or 200m" in refused("halos", run.path, "--mass", "vir")
    assert "no haloes" in refused("halos", run.path, "--z", 9)
    assert "no group catalogues" in refused("halos", run.path, "--engine", "gadget")


def test_the_mesh_force_is_said_not_to_resolve_them():
    with pytest.warns(pse.ModelWarning, match="does not resolve haloes"):
        assert not len(pse.Box(model("lcdm", accuracy="fast", **DENSE)).halos())

"""The short-range force: its pairs, its sum with the mesh, and its steps."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import erfc

import pysupereasy as pse
from pysupereasy.forces import mesh_loops, pair_loops, short_range
from pysupereasy.forces.choice import box_force
from pysupereasy.forces.mesh_loops import Body
from pysupereasy.forces.pair_loops import Tree
from pysupereasy.particles.sets import ParticleSet
from pysupereasy.setup.plan import set_up

from ..models import model


def body_at(position, mass=None, velocity=None):
    velocity = np.zeros_like(position) if velocity is None else velocity
    chunk = {"Coordinates": position, "Velocities": velocity}
    chunk |= {"ParticleIDs": np.arange(len(position))} | ({} if mass is None else {"Masses": mass})
    body = Body(ParticleSet(1, len(position), float(mass is None), lambda: iter([dict(chunk)])))
    body.pull = np.zeros((len(position), 4), np.float32)
    return body


def clumped(rng, count, side):
    """Half are in a steep halo that lies across a corner of the box."""
    halo = rng.normal(size=(count // 2, 3)) * rng.uniform(0, 0.05 * side, (count // 2, 1))
    return np.r_[halo, rng.uniform(0, side, (count - count // 2, 3))] % side % side


def direct_pull(position, mass, side, cut, core):
    def enclosed(x):
        return quad(lambda u: (1 - u**2) ** 2 * u**2, 0, x)[0]

    x = np.linspace(0, 1, 2001)[1:]
    cloud = np.array([enclosed(each) for each in x]) / enclosed(1) / x**3
    apart = (position - position[:, None] + side / 2) % side - side / 2
    r = np.maximum(np.linalg.norm(apart, axis=2), core)
    factor = np.where(r < cut, r**-3 - np.interp(r / cut, x, cloud) / cut**3, 0)
    return np.einsum("ij,ijk->ik", factor * mass, apart) * side**3 / (4 * np.pi * mass.sum())


@settings(max_examples=12)
@given(st.integers(0, 99), st.integers(2, 700), st.floats(0.05, 0.4), st.booleans())
def test_pairs_are_the_direct_sum(seed, count, reach, stacked):
    rng, side = np.random.default_rng(seed), 37.0
    position, mass = clumped(rng, count, side), np.r_[1.0, rng.uniform(0.1, 3, count - 1)]
    if stacked:  # many at one place, which no median divides
        position[: count // 3] = position[-1]
    bodies = [body_at(position[:1]), body_at(position[1:], mass[1:])]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pair_loops, "_OPENING", 0.0)
        tree = Tree(bodies, side, reach * side, 1)
        tree.grow()
        tree.pull(reach * side, 0.2)
    expected = direct_pull(position, mass, side, reach * side, 0.2)
    found = np.concatenate([each.pull[:, :3] for each in bodies])
    assert found == pytest.approx(expected, abs=1e-4 * np.abs(expected).max() + 1e-6)


def test_a_dense_halo_takes_few_pairs_and_keeps_its_force(monkeypatch):
    body = body_at(clumped(np.random.default_rng(1), 40000, 10.0))
    tree = Tree([body], 10.0, 2.0, 1)
    tree.grow()
    few, found = tree.pull(2.0, 0.02), body.pull[:20000, :3].copy()
    monkeypatch.setattr(pair_loops, "_OPENING", 0.0)
    assert tree.pull(2.0, 0.02) > 4 * few
    exact = body.pull[:20000, :3]
    assert np.sqrt(((found - exact) ** 2).sum() / (exact**2).sum()) < 0.01
    assert (found * exact).sum() / (exact**2).sum() == pytest.approx(1, abs=0.005)


def ewald_pull(apart, side):
    """Towards a mass that is all the box's, as −∇φ with ∇²φ = δ."""
    alpha, pull = 3 / side, np.zeros_like(apart)
    for n in map(np.array, itertools.product(range(-3, 4), repeat=3)):
        r = np.linalg.norm(image := apart + side * n, axis=1, keepdims=True)
        near = erfc(alpha * r) + 2 * alpha * r / np.sqrt(np.pi) * np.exp(-((alpha * r) ** 2))
        pull += side**3 / (4 * np.pi) * near * image / r**3
        if (k := 2 * np.pi * n / side).any():
            pull += np.outer(np.sin(apart @ k), k) * np.exp(-k @ k / (4 * alpha**2)) / (k @ k)
    return pull


@pytest.mark.parametrize(("accuracy", "scatter"), [("standard", 0.04), ("reference", 0.015)])
def test_the_force_of_a_point_mass_is_newtons(accuracy, scatter):
    setup = set_up(model("lcdm", box_Mpc_h=200.0, particles=16, accuracy=accuracy))
    force, rng, ratios = box_force(setup), np.random.default_rng(2), []
    r = np.geomspace(1.01 * force.core, 80, 240)
    for source in rng.uniform(0, 200, (12, 3)):
        direction = rng.normal(size=(r.size, 3))
        apart = r[:, None] * direction / np.linalg.norm(direction, axis=1, keepdims=True)
        bodies = [body_at(source[None]), body_at((source - apart) % 200, np.full(r.size, 1e-12))]
        force.gravity(bodies, setup.new_mesh(), None, 0.5).kick(1, 0, 200 / force.cells)
        newton = ewald_pull(apart, 200.0)
        size = np.linalg.norm(newton, axis=1)
        error = bodies[1].velocity - newton
        ratios.append([(error * newton).sum(axis=1) / size**2, (error**2).sum(axis=1) / size**2])
    along, squared = np.reshape(ratios, (12, 2, 12, 20)).mean(axis=(0, 3))
    assert np.abs(along).max() < scatter / 5
    assert np.sqrt(squared).max() < scatter


@pytest.mark.parametrize("accuracy", ["standard", "reference"])
@pytest.mark.parametrize("name", ["lcdm", "nu465"])
def test_tiny_amplitude_follows_linear_theory(name, accuracy):
    keys = {"box_Mpc_h": 400.0, "particles": 24, "fixed_amplitudes": True, "lattice_redshift": 0}
    faint = model(name, accuracy=accuracy, **keys)
    box = pse.Box(faint.replace(cosmology=faint.cosmology.replace(A_s=2.1e-15)))
    box.advance(0)
    spectrum = box.spectrum(1000)
    assert spectrum["P_cb"][:6] == pytest.approx(spectrum["P_cb_linear"][:6], rel=5e-4)
    # A lattice grows more slowly than a fluid under Newton's force, so hot matter lags less.
    hot = spectrum["P_hdm"][:3] / spectrum["P_cb"][:3]
    assert hot == pytest.approx((spectrum["P_hdm_linear"] / spectrum["P_cb_linear"])[:3], rel=0.02)


@pytest.mark.filterwarnings("ignore::pysupereasy.ModelWarning")  # of the box's size
def test_threads_change_no_bit(monkeypatch):
    hybrid = {"max_speed_km_s": 600.0, "particles": 8}
    cosmos, found = model("nu465", hybrid=hybrid, box_Mpc_h=32.0, particles=16), []
    monkeypatch.setattr(pair_loops, "_PARTICLES_A_THREAD", 1)
    monkeypatch.setattr(mesh_loops, "_PLANES_A_THREAD", 1)
    for threads in (1, 3):
        monkeypatch.setattr(short_range, "thread_count", lambda threads=threads: threads)
        box = pse.Box(cosmos, step=0.3)
        box.advance(0)
        found.append([box.positions, box.velocities])
    assert np.array_equal(*found)


@pytest.mark.parametrize("shorter", [True, False])
def test_only_shorter_steps_hold_a_tight_binary(shorter):
    """It turns by 2.5 radians in a step, where a leapfrog is stable up to 2."""
    setup = set_up(model("lcdm", box_Mpc_h=200.0, particles=16))
    force, apart, widths = box_force(setup), np.array([[0.8, 0, 0], [-0.8, 0, 0]]), []
    force.levels *= shorter
    turning = np.sqrt(1.5 * setup.response.Omega_cb * 0.5 * 200**3 / (4 * np.pi * 1.6**3))
    pair = body_at(77 + apart, velocity=turning * apart[:, [1, 0, 2]])
    gravity, span = force.gravity([pair], setup.new_mesh(), None, 0.5), 2.5 / turning
    kick = span * gravity.strength * 1.5 * setup.response.Omega_m * 0.5
    for _ in range(10):
        gravity.kick(0, 1, kick / 2)
        gravity.move(span, 1.0, 0.5)
        gravity.kick(0, 1, kick / 2)
        widths.append(np.linalg.norm(pair.position[0] - pair.position[1]))
    assert np.allclose(widths, 1.6, rtol=0.25) == shorter
    assert pair.velocity.sum(axis=0) == pytest.approx(0, abs=1e-4 * turning)

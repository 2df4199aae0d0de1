"""Slow hot matter as particles."""

import numpy as np
import pytest
from scipy.stats import kstest

import pysupereasy as pse
from pysupereasy.gadget.snapshots import Snapshot
from pysupereasy.matter.hot import half_of
from pysupereasy.matter.hot_particles import thermal_draw
from pysupereasy.support.constants import GADGET_CRITICAL_DENSITY

from ..conftest import SMALL_BOX
from ..models import model
from .test_initial_conditions import arrays

HYBRID = {"max_speed_km_s": 600.0, "particles": 16}
PAPER = model("e4", hybrid={**HYBRID, "scheme": "flows"}, **SMALL_BOX).replace(
    response={"binning": "gauss-laguerre"}
)


def particles_of(run):
    return {each.type: (each, arrays(each)) for each in Snapshot(run.path / "ics").sets()}


def total_Omega(run):
    mass = sum(
        data["Masses"].sum() if "Masses" in data else each.mass * each.count
        for each, data in particles_of(run).values()
    )
    return (
        mass / (GADGET_CRITICAL_DENSITY * run.simulation.box_Mpc_h**3)
        + run.flows.Omega[run.converted :].sum()
    )


@pytest.mark.parametrize(
    ("cosmos", "types"),
    [(model("e3", hybrid=HYBRID, **SMALL_BOX), [1, 2]), (PAPER, [1, 2, 3, 4])],
    ids=["cut", "flows"],
)
def test_mass_is_counted_once_and_the_expansion_is_unchanged(tmp_path, cosmos, types):
    run = pse.make_params(cosmos, tmp_path / "run")
    pse.make_ics(run)
    particles = particles_of(run)
    assert list(particles) == types
    assert total_Omega(run) == pytest.approx(0.311, rel=1e-9)
    assert run.table.response.Omega_m == pytest.approx(0.311, rel=1e-9)
    a = np.geomspace(1e-3, 1, 5)
    assert np.array_equal(
        run.table.response.expansion_rate(a),
        pse.Response.from_model(cosmos.replace(hybrid=None)).expansion_rate(a),
    )
    ids = np.concatenate([data["ParticleIDs"] for _, data in particles.values()])
    assert np.unique(ids).size == ids.size


def test_speeds_follow_the_distribution_and_chunks_do_not_matter(make_run, monkeypatch):
    run = make_run(hybrid={**HYBRID, "particles": 32}, linear=True)
    pse.make_ics(run)
    hot = particles_of(run)[2][1]
    speed = np.linalg.norm(hot["Velocities"], axis=1)[::2] * run.a_start**1.5
    q = np.linspace(0, 600 / (299792.458 * 1.951758 * 8.617333e-5 / 0.155), 2001)
    below = np.cumsum(q**2 / (np.exp(q) + 1))
    assert kstest(speed, lambda v: np.interp(v / 600 * q[-1], q, below / below[-1])).pvalue > 0.01
    monkeypatch.setattr("pysupereasy.particles.sets.CHUNK", 777)
    pse.make_ics(run, files=2, force=True)
    for name, values in particles_of(run)[2][1].items():
        assert np.array_equal(values, hot[name])


def test_directions_are_isotropic_paired_and_independent():
    sites = np.arange(200_000)
    single, other, paired = (
        thermal_draw(1, kind, sites, pairs)[1]
        for kind, pairs in [(2, False), (3, False), (2, True)]
    )
    for axis in np.array([[1, 0, 0], [0, 0, 1], [0.6, 0.64, 0.48]]):
        assert kstest(single @ axis, "uniform", (-1, 2)).pvalue > 0.001
    assert abs((single * other).sum(axis=1).mean()) < 0.005
    assert abs((single[1:] * single[:-1]).sum(axis=1).mean()) < 0.005
    assert np.array_equal(paired[::2], -paired[1::2])
    halves = half_of(np.arange(16**3) + 1, 16)
    assert np.array_equal(halves[::2], halves[1::2])
    assert halves.mean() == 0.5


def test_cut_that_converts_nothing_is_the_plain_run(make_run):
    with pytest.warns(pse.ModelWarning, match="plain run"):
        runs = [make_run(hybrid={**HYBRID, "max_speed_km_s": 0.0}), make_run()]
    outputs = [
        (pse.simulate(run, step=0.2) / "powerspecs/supereasy_000.txt").read_text() for run in runs
    ]
    assert outputs[0] == outputs[1]


# At z = 99 the hot particles' shot noise is large beside the signal, and it stirs the cold matter.
@pytest.mark.parametrize(("redshift", "limit"), [(None, 3e-3), (19.0, 5e-4)])
@pytest.mark.slow
def test_hot_particles_cluster_as_mflr_says_on_linear_scales(make_run, tmp_path, redshift, limit):
    keys = {"box_Mpc_h": 500.0, "particles": 32, "mesh": 64, "fixed_amplitudes": True}
    # The lattice correction's force is weaker on the hot particles, which costs 0.07 % of P_m.
    keys |= {"start_redshift": 99.0, "lattice_correction": not redshift}
    keys["accuracy"] = "fast"  # 64 hot particles for each cold one would take minutes with pairs
    run = make_run(hybrid={**HYBRID, "particles": 128, "redshift": redshift}, **keys)
    if redshift:
        pse.simulate(run, step=0.1)
        run = pse.convert(run, tmp_path / "second")
        assert total_Omega(run) == pytest.approx(0.311, rel=1e-9)
    pse.simulate(run, step=0.1)
    plain = make_run(**keys)
    pse.simulate(plain, step=0.1)
    today = pse.spectra(run, plain)[-1]
    k, slow = today["k"][:4], slice(run.converted)
    flows = pse.Response.from_model(run.model).solve(0, k, flows=True).flow_density[0, slow]
    error = (today["P_hot_cb"] / today["P_cb"])[:4] / np.average(
        flows, axis=0, weights=run.flows.Omega[slow]
    ) - 1
    print(error, today["P_m_ratio"][:4] - 1)
    assert np.abs(error).max() < 0.03
    assert today["P_m_ratio"][:4] == pytest.approx(1, abs=limit)
    assert today["P_hdm_ratio"][:4] == pytest.approx(1, abs=0.03)


def test_a_flows_rate_is_the_derivative_of_its_density(make_run):
    run, k, a = make_run(), 2 * np.pi / 400 * np.sqrt([1, 2, 3]), 0.2
    mesh = run.new_mesh()
    mesh.update(a, np.ones(mesh.bin_count))
    times = a * np.exp([-0.01, 0, 0.01])
    solution = pse.Response.from_model(run.model).solve(1 / times - 1, k, flows=True)
    density = solution.flow_density * (solution.growth_cb / solution.growth_cb[1])[:, None]
    assert mesh.read_flows(k)[2] == pytest.approx((density[2] - density[0]) / 0.02, rel=1e-3)


def test_remaining_flows_inherit_their_state(make_run):
    run = make_run(hybrid=HYBRID)
    before, after = run.new_mesh(pse.Response.from_model(run.model)), run.new_mesh()
    before.update(0.05, np.ones(before.bin_count))
    after.inherit(before)
    k = 2 * np.pi / 400 * np.sqrt([1, 2, 3])
    old, new = (
        mesh.read_flows(k)[0] / (mesh.response.f_cb * mesh.evaluate(0.05, k)[0])
        for mesh in (before, after)
    )
    assert new == pytest.approx(old[run.converted :], rel=1e-12)  # δ_i/δ_m
    with pytest.raises(pse.InputError, match=r"became particles at a = 0\.05"):
        after.update(0.06, np.ones(after.bin_count))
    with pytest.raises(pse.InputError, match="not the last flows"):
        make_run("lcdm").new_mesh().inherit(before)


def test_conversions_that_cannot_be_made(make_run, tmp_path):
    with pytest.raises(pse.InputError, match="awaits no conversion"):
        pse.convert(make_run(), tmp_path / "second")
    late = make_run(hybrid={**HYBRID, "max_speed_km_s": 50.0, "redshift": 0.05}, box_Mpc_h=110.0)
    pse.simulate(late, step=0.2)
    with pytest.raises(pse.InputError, match="holds the run that is to be continued"):
        pse.convert(late, late.path, force=True)
    with pytest.raises(pse.InputError, match="negative masses; convert earlier"):
        pse.convert(late, tmp_path / "second")
    assert not (tmp_path / "second").exists()
    with pytest.raises(pse.InputError, match="4 types"):
        make_run(hybrid={**HYBRID, "scheme": "flows"})

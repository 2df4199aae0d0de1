"""A long list of k, interpolated from a few, against the solution at every k."""

import pickle

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.linear import chebyshev

from ..models import MINIMAL, NU465, SHARED, model, needs_shared, with_hot

K = np.geomspace(1e-4, 20, 256)
BOUNDS = {"hdm_over_cb": 5e-4} | dict.fromkeys(
    ["g_tilde", "m_over_cb", "growth_cb", "growth_rate_cb"], 2e-5
)


def relic(kind, mass_eV, temperature_K):
    return {"kind": kind, "mass_eV": mass_eV, "temperature_K": temperature_K, "dof": 2}


def worst_share_of_bounds(response, z, k):
    """With `flows`, each k is solved for itself."""
    found, direct = response.solve(z, k), response.solve(z, k, flows=True)
    return max(
        np.abs(getattr(found, name) / getattr(direct, name) - 1).max() / bound
        for name, bound in BOUNDS.items()
    )


MIXES = {
    **{name: model(name) for name in ("minimal", "nu465", "w0wa", "e3", "cold", "sterile")},
    "a tenth hot": with_hot({"kind": "neutrinos", "masses_eV": [0.44] * 3}),
    "curved": with_hot(NU465, Omega_k=-0.1),
    "far apart": with_hot(
        {"kind": "neutrinos", "masses_eV": [1e-5, 0.05]}, relic("bose-einstein", 80, 0.25)
    ),
    "one flow": with_hot(pse.Streams(mass_eV=0.2, momenta_eV=[5e-4], omega=[0.005])),
    "top hat": with_hot(pse.Function(f=lambda q: q < 2, mass_eV=0.3, temperature_K=1.5, dof=2)),
    "Gauss-Laguerre": with_hot(MINIMAL).replace(response={"binning": "gauss-laguerre"}),
    "many directions": with_hot(NU465).replace(response={"flows": 2, "angular_nodes": 16}),
}


@pytest.mark.parametrize("z", [0, [3, 0, 1], 10])
@pytest.mark.parametrize("name", MIXES)
def test_any_mix(name, z):
    assert (
        0 < worst_share_of_bounds(pse.Response.from_model(MIXES[name], head_start=False), z, K) < 1
    )


@needs_shared
@pytest.mark.parametrize("name", ["g0", "e1"])
def test_tabulated_relics(name):
    table = pse.Table(file=SHARED / f"distributions/f_{name}.dat", mass_eV=0.2, temperature_K=1.9)
    assert 0 < worst_share_of_bounds(pse.Response.from_model(with_hot(table)), [0, 5], K) < 1


LISTS = {
    "shuffled, with repeats": np.random.default_rng(1).choice(K, 300),
    "even": np.linspace(1e-3, 5, 200),
    "narrow": np.linspace(0.1, 0.1 + 1e-12, 40),
    "wide": np.geomspace(1e-9, 1e9, 400),
    "two clusters": np.r_[np.geomspace(1e-5, 2e-5, 99), np.geomspace(50, 60, 99)],
    "several chunks": np.geomspace(1e-3, 1, 4200),
}


@pytest.mark.parametrize("name", LISTS)
def test_any_list_of_k(name):
    response = pse.Response.from_model(model("e3").replace(response={"flows": 6}))
    assert 0 < worst_share_of_bounds(response, [0, 2], LISTS[name]) < 1


@pytest.mark.parametrize(
    ("cosmos", "keys", "z", "k"),
    [
        (model("nu465"), {}, [0, 10.1], K),
        (model("nu465"), {}, 0, np.r_[0, K]),
        (model("nu465"), {}, 0, np.full(64, 0.1)),
        (model("nu465"), {}, 0, K[::9]),
        (model("nu465"), {"step": 0.04}, 0, K),
        (with_hot({"kind": "neutrinos", "masses_eV": [0.5] * 3}), {}, 0, K),
        (model("nu465", "generalised"), {}, 0, K),
        (model("nu465", "original"), {}, 0, K),
        (model("lcdm"), {}, 0, K),
    ],
)
def test_all_else_is_solved_at_every_k(cosmos, keys, z, k):
    response = pse.Response.from_model(cosmos, **keys)
    found, few = response.solve(z, k), response.solve(z, k[::20])
    for name in BOUNDS:
        assert getattr(found, name)[:, ::20] == pytest.approx(getattr(few, name), rel=1e-9)


def test_single_flows_are_solved_at_every_k():
    response = pse.Response.from_model(model("e3"))
    found, few = (response.solve(1, k, flows=True) for k in (K, K[::20]))
    assert found.flow_density[..., ::20] == pytest.approx(few.flow_density, rel=1e-9)
    assert found.flow_velocity[..., ::20] == pytest.approx(few.flow_velocity, rel=1e-9)


@pytest.mark.parametrize("bad", [-1.0, np.nan, np.inf, 1.001e12])
def test_one_bad_k_in_a_long_list_is_refused(bad):
    with pytest.raises(pse.InputError, match="k is"):
        pse.Response.from_model(model("nu465")).solve(0, np.r_[K, bad])


def test_result_does_not_depend_on_earlier_use():
    response = pse.Response.from_model(model("e3"))
    first = response.solve(1, K).g_tilde
    pse.Mesh(response, 100.0, 16, 16)
    for each in (response, pickle.loads(pickle.dumps(response))):
        assert np.array_equal(each.solve(1, K).g_tilde, first)


def test_nodes_are_added_for_a_sharp_function_and_a_rough_one_is_declined():
    def sharp(k):
        return np.tanh(np.log(k))

    tolerance = np.array(1e-6)
    assert chebyshev.interpolated(sharp, K, tolerance) == pytest.approx(sharp(K), abs=1e-6)
    for rough in (lambda k: np.abs(np.log(k)), lambda k: np.where(k > 1, np.nan, 0)):
        assert chebyshev.interpolated(rough, K, tolerance) is None

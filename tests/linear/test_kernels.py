"""The kernels without memory, and the expansion history, against independent routes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.special import zeta

import pysupereasy as pse
from pysupereasy.linear import single_momentum

from ..models import model, with_hot

K = np.geomspace(1e-3, 30, 19)
METHODS = [
    ("original", 1),
    ("generalised", 1),
    ("generalised", 2),
    ("generalised", "all"),
    ("mflr", 1),
]
flow_lists = st.lists(st.tuples(st.floats(1, 1e5), st.floats(1e-5, 5e-3)), min_size=1, max_size=6)


def response(pairs, method="generalised", order=1, hot_energy=None):
    flows = pse.Flows(*np.array(pairs, dtype=float).T)
    settings = pse.ResponseSettings(method=method, order=order)
    return pse.Response.from_flows(flows, settings, 0.3, 8e-5, hot_energy=hot_energy)


def interpolation(speeds, k, Omega_m, a):
    x = k * speeds / (100 * np.sqrt(1.5 * Omega_m * a))
    return 1 / (1 + x + x**2)


@given(flow_lists, st.sampled_from(METHODS))
def test_both_limits_are_exact_and_the_response_falls_between_them(pairs, method):
    r = response(pairs, *method)
    g = r.solve([0, 9, 999], [0, *K, 1e12]).g_tilde
    assert g[:, 0] == pytest.approx(1 / r.f_cb, rel=1e-13)
    assert g[:, -1] == pytest.approx(1, rel=1e-15)
    assert (np.diff(g) <= 1e-15).all()


@given(flow_lists, st.sampled_from(METHODS), st.floats(0.01, 0.99))
def test_splitting_a_flow_changes_nothing(pairs, method, part):
    (speed, Omega), *rest = pairs
    split = [(speed, part * Omega), *rest, (speed, (1 - part) * Omega)]
    whole, parts = (response(each, *method).solve([0, 5], K) for each in (pairs, split))
    assert parts.hdm_over_cb == pytest.approx(whole.hdm_over_cb, rel=1e-10)
    assert parts.growth_cb == pytest.approx(whole.growth_cb, rel=1e-10)


@given(flow_lists, st.sampled_from(METHODS), st.floats(1e-3, 1e3))
def test_only_the_product_of_k_and_speed_matters(pairs, method, unit):
    background = pse.Flows(np.array([1000.0]), np.array([0.01]))
    first = response(pairs, *method, background).solve(1, K)
    second = response([(v * unit, Omega) for v, Omega in pairs], *method, background).solve(
        1, K / unit
    )
    assert second.hdm_over_cb == pytest.approx(first.hdm_over_cb, rel=1e-9)


@given(flow_lists, st.floats(1e-3, 10), st.floats(0, 99))
def test_all_orders_equal_the_dense_matrix_inverse(pairs, k, z):
    r = response(pairs, order="all")
    speed, Omega = np.array(pairs).T
    f, G = Omega / r.Omega_m, interpolation(speed, k, r.Omega_m, 1 / (1 + z))
    L = G / (1 - G * f)
    M = np.outer(L, f) * (1 - np.eye(len(pairs)))
    flows = np.linalg.inv(np.eye(len(pairs)) - M) @ L * r.f_cb
    solution = r.solve(z, k, flows=True)
    assert solution.g_tilde[0, 0] == pytest.approx(1 + f @ flows / r.f_cb, rel=1e-12)
    assert solution.flow_density[0, :, 0] == pytest.approx(flows, rel=1e-12)


def test_first_and_second_order_are_the_papers_sums():
    speed, Omega = np.array([200.0, 900, 4000]), np.array([0.004, 0.01, 0.002])
    f, G = Omega / 0.316, interpolation(speed, 0.1, 0.316, 0.5)
    first = 1 + f @ (G - 1)
    found = [
        response(np.c_[speed, Omega], order=order).solve(1, 0.1).m_over_cb[0, 0] for order in (1, 2)
    ]
    assert found == pytest.approx([first, first + np.outer(f * G, f * (G - 1)).sum()], rel=1e-14)


def test_original_supereasy_has_the_analytic_free_streaming_scale():
    r = pse.Response.from_model(model("nu465"), "original")
    temperature_eV = 0.71611 * 2.7255 * 8.617333262e-5
    k_fs = np.sqrt(np.log(2) / zeta(3) * 0.311 * 0.25) * 0.155 / temperature_eV / 2997.92458
    expected = (K + k_fs) ** 2 / ((K + k_fs) ** 2 - (1 - r.f_cb) * k_fs**2)
    assert r.solve(3, K).g_tilde[0] == pytest.approx(expected, rel=1e-7)  # q starts at 1e-7


@pytest.mark.parametrize("a", [1e-5, 1e-3, 0.01, 0.3, 1])
def test_expansion_rate_against_quadrature(a):
    masses, w0, wa, h = [1e-7, 0.009, 0.3], -0.8, -0.5, 0.6766
    photons, T = 2.472975e-5 / h**2, 0.71611 * 2.7255 * 8.617333262e-5

    def neutrinos(a, kinetic=1):
        energies = [
            quad(
                lambda q, m=m: q**2 * np.hypot(kinetic * q, a * m / T) / (np.exp(q) + 1),
                0,
                80,
                epsrel=1e-11,
            )[0]
            for m in masses
        ]
        return photons * 0.71611**4 * 15 / np.pi**4 * sum(energies) / a**4

    radiation, cold = (
        photons * (1 + 0.5 * 7 / 8 * (4 / 11) ** (4 / 3)),
        0.311 - neutrinos(1, kinetic=0),
    )
    dark = (
        (1 - cold - radiation - neutrinos(1))
        * a ** (-3 * (1 + w0 + wa))
        * np.exp(-3 * wa * (1 - a))
    )
    r = pse.Response.from_model(
        with_hot({"kind": "neutrinos", "masses_eV": masses}, w0=w0, wa=wa, N_ur=0.5)
    )
    assert r.expansion_rate(a)[0] ** 2 == pytest.approx(
        cold / a**3 + radiation / a**4 + neutrinos(a) + dark, rel=1e-6
    )


def test_growth_against_a_general_integrator():
    r = pse.Response.from_model(model("w0wa"), "generalised")

    def slopes(ln_a, y):
        a = np.exp(ln_a)
        clock = a**2 * r.expansion_rate(a)[0]
        return [
            y[1] / clock,
            1.5
            * r.Omega_m
            * a
            * r.solve(min(max(1 / a - 1, 0), 999), 0.05).m_over_cb[0, 0]
            * y[0]
            / clock,
        ]

    ours = r.solve([99, 0], 0.05)
    start = [1, ours.growth_rate_cb[0, 0] * 1e-4 * r.expansion_rate(0.01)[0]]
    delta, slope = solve_ivp(
        slopes, [np.log(0.01), 0], start, rtol=1e-9, atol=0, method="DOP853"
    ).y[:, -1]
    assert [1 / ours.growth_cb[0, 0], ours.growth_rate_cb[1, 0]] == pytest.approx(
        [delta, slope / delta], rel=1e-5
    )


def test_second_order_growth_in_known_universes():
    none, settings = pse.Flows(np.empty(0), np.empty(0)), pse.ResponseSettings()
    assert pse.Response.from_flows(none, settings, 1.0).growth(0.1, 1.0)[1:] == pytest.approx(
        [1, -3 / 7, 2], rel=3e-6
    )
    today = pse.Response.from_flows(none, settings, 0.3).growth(1.0, 0.3)  # Bouchet et al. 1995
    assert [today.D2_over_D1_sq, today.f2] == pytest.approx(
        [-3 / 7 * 0.3 ** (-1 / 143), 2 * 0.3 ** (6 / 11)], rel=0.006
    )
    early = pse.Response.from_flows(none, settings, 0.3, 1e-4).growth(1e-3, 0.3)  # Meszaros
    assert [early.D1, early.f1] == pytest.approx([5.5, 4.5 / 5.5], rel=1e-5)


def test_map_from_F_to_G_of_the_papers_interpolation():
    x = np.geomspace(0.01, 100, 9)
    expected = (x + 3 * np.sqrt(3)) / (x + np.sqrt(3)) ** 3
    assert single_momentum.F_to_G(single_momentum.interpolated_F, x) == pytest.approx(
        expected, rel=1e-7
    )
    assert single_momentum.interpolated_G(x) == pytest.approx(1 / (1 + x + x**2), rel=1e-13)


@pytest.mark.parametrize(
    ("z", "k", "words"),
    [
        (-1, 1, "z is -1"),
        (1000, 1, "z is 1000"),
        (np.nan, 1, "z is nan"),
        (0, -1, "k is -1"),
        (0, np.inf, "k is inf"),
        (0, [], "number of k"),
    ],
)
def test_bad_arguments(z, k, words):
    with pytest.raises(pse.InputError, match=words):
        pse.Response.from_model(model("nu465")).solve(z, k)


def test_a_solution_past_the_limit_is_refused_before_it_is_allocated():
    with pytest.raises(pse.InputError, match="limit"):
        pse.Response.from_model(model("nu465")).solve(np.linspace(0, 9, 10**5), np.ones(10**5))

"""MFLR against direct quadrature, CLASS and MuFLR-HDM."""

import itertools

import numpy as np
import pytest
from scipy.integrate import cumulative_simpson, simpson

import pysupereasy as pse
from pysupereasy.cosmology.universe import Universe
from pysupereasy.transfer.power import class_transfers
from pysupereasy.validation.linear import errors_against_class

from ..models import ROOT, SHARED, model, needs_shared, with_hot

SPEEDS = np.array([100.0, 400, 1500])
K = np.geomspace(0.01, 3, 11)
HISTORIES = {"smooth": lambda a: a, "steepening": lambda a: a * (1 + 20 * a**2)}


def light_flows():
    """Too light to act back, in an Einstein-de Sitter universe."""
    return pse.Response.from_flows(
        pse.Flows(SPEEDS, np.full(3, 1e-20)), pse.ResponseSettings(), 1.0
    )


def driven(history, steps, k=K):
    """Scaled to end at a = 100, where nothing is left of the solver's start at a = 0.001."""
    times = np.geomspace(1e-3, 1, steps + 1)
    flows = pse.DrivenFlows(light_flows(), 10 * k, 100 * times[0])
    for earlier, later in itertools.pairwise(times):
        flows.advance(100 * later, history(later) / history(earlier))
    return flows.read()[1:]


def bessel_integrals(history):
    """δ_i and its velocity divergence over δ_cb, from the source since a = 1e-6."""
    ln_a = np.linspace(np.log(1e-6), 0, 200_001)
    a = np.exp(ln_a)
    lag = cumulative_simpson(a[::-1] ** -0.5, dx=ln_a[1] - ln_a[0], initial=0)[::-1]
    source = 1.5 * a * history(a) / history(1.0) * a**-0.5
    kernels = [np.sinc(np.outer(K * speed / 100, lag) / np.pi) for speed in SPEEDS]
    return [
        np.array([simpson(source * weight * kernel, x=ln_a) for kernel in kernels])
        for weight in (lag, 1)
    ]


@pytest.mark.parametrize("history", HISTORIES)
def test_each_flow_agrees_with_direct_quadrature(history):
    found, expected = driven(HISTORIES[history], 384), bessel_integrals(HISTORIES[history])
    print(history, [np.abs(a / b - 1).max() for a, b in zip(found, expected, strict=True)])
    assert found[0] == pytest.approx(expected[0], rel=1e-4)
    assert found[1] == pytest.approx(expected[1], rel=1e-4)


def test_driven_flows_converge_at_second_order():
    results = [driven(HISTORIES["steepening"], steps)[0] for steps in (200, 400, 800)]
    order = np.log2(np.abs(results[0] - results[1]).max() / np.abs(results[1] - results[2]).max())
    print(order)
    assert order == pytest.approx(2, abs=0.1)


def test_coupled_solve_converges_at_third_order():
    results = [
        pse.Response.from_model(model("nu465"), step=step).solve(99, K).growth_cb
        for step in (0.02, 0.01, 0.005)
    ]
    order = np.log2(np.abs(results[0] - results[1]).max() / np.abs(results[1] - results[2]).max())
    print(order)
    assert order == pytest.approx(3, abs=0.3)


def test_stable_for_any_step_in_units_of_the_crossing_time():
    k = np.geomspace(1e-9, 1e10, 77)  # k v Δs runs past 1e-8 and 1e8 in every step
    density = driven(HISTORIES["smooth"], 200, k)[0]
    x = np.outer(SPEEDS / 100, k) / np.sqrt(1.5)
    assert density[x < 1e-6] == pytest.approx(1, rel=1e-5)
    assert (density * x**2)[x > 1e3] == pytest.approx(1, rel=1e-5)
    assert (np.diff(density) < 1e-12).all()


def test_result_does_not_depend_on_the_order_or_number_of_k():
    r, k = pse.Response.from_model(model("e3")), np.geomspace(1e-4, 100, 21)
    order = np.random.default_rng(1).permutation(21)
    together = r.solve(1, k[order]).hdm_over_cb[0]
    assert together == pytest.approx(
        [r.solve(1, each).hdm_over_cb[0, 0] for each in k[order]], rel=1e-9
    )


def test_flows_sum_to_the_hot_density():
    facts = pse.info(model("e3"))
    shares = np.array([flow["Omega"] for flow in facts["flows"]]) / facts["Omega_hdm"]
    solution = pse.Response.from_model(model("e3")).solve([0, 3], K, flows=True)
    assert shares @ solution.flow_density == pytest.approx(solution.hdm_over_cb, rel=1e-12)


REFERENCES = [
    *((ROOT / f"tests/data/references/{name}.csv", model(name)) for name in ("nu465", "e3")),
    *(
        pytest.param(
            SHARED / f"reference/{name}.csv", SHARED / f"models/{name}.toml", marks=needs_shared
        )
        for name in ("nu465", "e1", "e3")
    ),
]


@pytest.mark.parametrize(
    ("method", "limits"), [("generalised", (0.1, 1e-3, 1.5e-3)), ("mflr", (0.01, 5e-5, 1e-4))]
)
@pytest.mark.parametrize(("path", "file"), REFERENCES)
@pytest.mark.parametrize("more_k", [0, 256])  # a long list is interpolated
def test_against_stored_results_of_class(path, file, method, limits, more_k):
    assert pse.info(file)["Omega_hdm"] == pytest.approx(
        float(path.read_text().split()[3]), rel=1e-3
    )
    reference = np.genfromtxt(path, delimiter=",", names=True, skip_header=1)
    for z in (0, 1, 3):
        rows = reference[reference["z"] == z]
        table = pse.table(file, z, np.r_[rows["k"], np.geomspace(1e-4, 20, more_k)], method)
        ours = {name: column[: rows.size] for name, column in table.items()}
        assert ours["hdm_over_cb"] == pytest.approx(rows["hdm_over_cb"], rel=limits[0])
        assert ours["m_over_cb"] == pytest.approx(rows["m_over_cb"], rel=limits[1])
        assert ours["growth_cb"] ** 2 == pytest.approx(rows["growth_cb"] ** 2, rel=limits[2])


@needs_shared
def test_every_flow_of_muflr_hdm():
    lines = (SHARED / "reference/muflr_flows.csv").read_text().splitlines()
    momenta, table = (
        np.array(lines[1].partition("=")[2].split(), float),
        np.loadtxt(lines[3:], delimiter=","),
    )
    flows = pse.Flows(299792.458 * momenta / 0.153174, np.full(20, 0.0109221 / 20))
    cosmos = with_hot({"kind": "neutrinos", "masses_eV": [0.15525] * 3}, Omega_m=0.309641)
    solution = pse.Response.from_model(cosmos, flows=flows).solve(0, table[:, 0], flows=True)
    assert pytest.approx(table[:, 1:], rel=1e-3) == solution.flow_density[0].T


TOP_HAT = with_hot(pse.Function(f=lambda q: 1.0 * (q < 2), mass_eV=0.3, temperature_K=1.5, dof=2))


@pytest.mark.parametrize(
    "cosmos",
    [model("cold"), model("sterile"), model("w0wa"), TOP_HAT],
    ids=["cold", "sterile", "w0wa", "top-hat"],
)
def test_other_models_against_class(cosmos):
    errors = errors_against_class(cosmos, "mflr", class_transfers(Universe.of(cosmos), 1.0))[1]
    print({name: np.abs(error[:3]).max() for name, error in errors.items()})
    assert np.abs(errors["m_over_cb"][:3]).max() < 2e-4
    assert np.abs(errors["growth_cb"][:3]).max() < 3e-4

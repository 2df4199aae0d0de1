"""The paper's response of one momentum to an external potential, at x = k/k_FS,p.

G is a flow's δ_i/δ_m. F is its Eulerian counterpart, <δf> = −(1/3)(∂f/∂ln p) F δ_m.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .flows import Flows
from .model import Method, ResponseSettings
from .native import Array, vector
from .response import Response

_NO_FLOWS = Flows(np.empty(0), np.empty(0))


def _test_flow(method: Method, x: Array, a: float, Omega_m: float) -> Array:
    """δ_i/δ_m of a flow too light to act back, in flat ΛCDM without radiation."""
    flow = Flows(np.array([100.0]), np.array([1e-30]))
    settings = ResponseSettings(method=method, angular_nodes=8)
    response = Response.from_flows(flow, settings, Omega_m, hot_energy=_NO_FLOWS)
    return response.solve(1 / a - 1, x * np.sqrt(1.5 * Omega_m * a)).hdm_over_cb[0]


def interpolated_F(x: ArrayLike) -> Array:
    """3/(x + √3)²"""
    return np.asarray(3 / (vector(x, "x") + np.sqrt(3)) ** 2)


def interpolated_G(x: ArrayLike) -> Array:
    """1/(1 + x + x²), from the C library's generalised SuperEasy."""
    return _test_flow("generalised", vector(x, "x"), 1.0, 1.0)


def F_to_G(F: Callable[[Array], Array], x: ArrayLike) -> Array:
    """G = F + (1/3) ∂F/∂ln p, for any F."""
    at, h = vector(x, "x"), 0.01
    slope = 8 * (F(at * np.exp(h)) - F(at * np.exp(-h))) - F(at * np.exp(2 * h)) + F(at * np.exp(-2 * h))
    return np.asarray(F(at) + slope / (36 * h))


def exact_G(x: ArrayLike, a: float, Omega_m: float) -> Array:
    """For a potential that follows ΛCDM's linear growth."""
    return _test_flow("mflr", vector(x, "x"), a, Omega_m)


def exact_F(x: ArrayLike, a: float, Omega_m: float) -> Array:
    """The inverse of F_to_G: the mean of G over the ball of slower momenta."""
    at = vector(x, "x")
    nodes, weights = np.polynomial.legendre.leggauss(32)
    radius = ((nodes + 1) / 2) ** 3  # crowded towards the slow momenta, which dominate at large x
    G = exact_G(np.outer(at, radius).ravel(), a, Omega_m).reshape(at.size, -1)
    return np.asarray(G @ (4.5 * weights * radius ** (8 / 3)))

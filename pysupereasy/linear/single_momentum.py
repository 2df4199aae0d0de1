"""The paper's response of one momentum to an external potential, at x = k/k_FS,p.

G is a flow's δ_i/δ_m. F is its Eulerian counterpart, <δf> = −(1/3)(∂f/∂ln p) F δ_m.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..cosmology.flows import Flows
from ..schema.settings import Method, ResponseSettings
from ..support.arrays import Array, scalar, vector
from ..support.errors import InputError
from .response import DrivenFlows, Response

_LATE = 100.0
_NO_FLOWS = Flows(np.empty(0), np.empty(0))


def _test_flow(method: Method, Omega_m: float) -> Response:
    """A flow of 100 km/s too light to act back, in flat ΛCDM without radiation."""
    flow = Flows(np.array([100.0]), np.array([1e-30]))
    settings = ResponseSettings(method=method, angular_nodes=8)
    return Response.from_flows(flow, settings, Omega_m, hot_energy=_NO_FLOWS)


def interpolated_F(x: ArrayLike) -> Array:
    """3/(x + √3)²"""
    return np.asarray(3 / (vector(x, "x") + np.sqrt(3)) ** 2)


def interpolated_G(x: ArrayLike) -> Array:
    """1/(1 + x + x²), from the C library's generalised SuperEasy."""
    k = vector(x, "x") * np.sqrt(1.5)
    return _test_flow("generalised", 1.0).solve(0, k).hdm_over_cb.ravel()


def F_to_G(F: Callable[[Array], Array], x: ArrayLike) -> Array:
    """G = F + (1/3) ∂F/∂ln p, for any F."""
    at, h = vector(x, "x"), 0.01
    slope = (
        8 * (F(at * np.exp(h)) - F(at * np.exp(-h)))
        - F(at * np.exp(2 * h))
        + F(at * np.exp(-2 * h))
    )
    return np.asarray(F(at) + slope / (36 * h))


def exact_G(x: ArrayLike, a: float, Omega_m: float) -> Array:
    """For a potential that follows ΛCDM's linear growth."""
    a, Omega_m = scalar(a, "a"), scalar(Omega_m, "Omega_m")
    if not (0 < a <= 10 and 0.01 <= Omega_m <= 1):
        raise InputError(f"a = {a} must be in (0, 10], and Omega_m = {Omega_m} in [0.01, 1]")
    # Only Ω_m(a) matters. Reaching it late leaves no trace of the solver's start.
    equivalent = 1 / (1 + (1 / Omega_m - 1) * (a / _LATE) ** 3)
    k = vector(x, "x") * np.sqrt(1.5 * equivalent * _LATE)
    return DrivenFlows(_test_flow("mflr", equivalent), k, _LATE).read()[0]


def exact_F(x: ArrayLike, a: float, Omega_m: float) -> Array:
    """The inverse of F_to_G: the mean of G over the ball of slower momenta."""
    at = vector(x, "x")
    nodes, weights = np.polynomial.legendre.leggauss(32)
    radius = ((nodes + 1) / 2) ** 3  # crowded towards the slow momenta, which dominate at large x
    G = exact_G(np.outer(at, radius).ravel(), a, Omega_m).reshape(at.size, radius.size)
    return np.asarray(G @ (4.5 * weights * radius ** (8 / 3)))

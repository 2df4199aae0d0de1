"""Any mix of species as one list of flows."""

import math
from dataclasses import dataclass

import numpy as np

from ..schema.model import Model
from ..support.arrays import Array, brief_repr
from ..support.constants import LIGHT_KM_S
from ..support.errors import InputError, warn
from .universe import Universe

EXPANSION_NODES = 48
_TAIL = 1e-8  # of the mass
SLOW_FLOWS = 6  # below the cut of a hybrid run


@dataclass(frozen=True, eq=False)
class Flows:
    """Hot matter as streams of one speed each.

    Attributes:
        speed_km_s: p/m today, rising, as [flow].
        Omega: The density of each today, over the critical one, as [flow].
    """

    speed_km_s: Array
    Omega: Array

    __repr__ = brief_repr

    def __len__(self) -> int:
        return self.speed_km_s.size

    def __getitem__(self, part: slice) -> "Flows":
        return Flows(self.speed_km_s[part], self.Omega[part])


def gauss_rule(speed: Array, Omega: Array, count: int) -> Flows:
    """The Gauss rule in ln v of a fine quadrature, by Lanczos and Golub-Welsch.

    It has fewer nodes than `count` if these already exhaust the distribution.
    """
    total = Omega.sum()
    if not total > 0:
        return Flows(np.empty(0), np.empty(0))
    x, count = np.log(speed), min(count, speed.size)
    basis, jacobi = np.zeros((count, x.size)), np.zeros((count, count))
    basis[0] = np.sqrt(Omega / total)
    # Saved state holds a checksum of the result's bits, so the arithmetic must keep its order.
    for n, last in enumerate(basis):
        vector, known = x * last, basis[: n + 1]
        jacobi[n, n] = last.dot(vector)
        if n + 1 == count:
            break
        for _ in range(2):  # twice is enough to restore orthogonality
            vector -= known.dot(vector).dot(known)
        length = math.sqrt(vector.dot(vector))
        if length < 1e-10:
            break
        jacobi[n + 1, n] = length
        np.divide(vector, length, out=basis[n + 1])
    nodes, vectors = np.linalg.eigh(jacobi[: n + 1, : n + 1])
    return Flows(np.exp(nodes), total * vectors[0] ** 2)


def fitted_flows(speed: Array, Omega: Array, count: int) -> Flows:
    """The Gauss rule, with the far tails folded in: it would spend many nodes on them."""
    if 0 < speed.size <= count and np.unique(speed).size == speed.size:  # given as flows
        order = np.argsort(speed)
        return Flows(speed[order], Omega[order])
    if speed.size:
        order = speed.argsort()
        below = Omega[order].cumsum()
        ends = below.searchsorted([_TAIL * below[-1], (1 - _TAIL) * below[-1]])
        speed = speed.clip(*speed[order[ends]])
    return gauss_rule(speed, Omega, count)


def laguerre_rule(universe: Universe, count: int) -> tuple[Flows, float]:
    """The paper's bins, scaled to the full density, and the share that they held before."""
    q, weight = np.polynomial.laguerre.laggauss(count)
    number = 4 * np.pi * np.exp(np.log(weight) + q) * q**2 * universe.effective_distribution(q)
    if not number.sum() > 0:
        raise InputError("response.binning: the Gauss-Laguerre bins miss this distribution")
    temperature = universe.effective_temperature_K
    exact = sum(
        each.distribution.moment(0) * (each.temperature_K / temperature) ** 3
        for each in universe.species
    )
    flows = Flows(q * universe.effective_speed_km_s, universe.Omega_hdm * number / number.sum())
    return flows, float(number.sum() / exact)


def single_flow(universe: Universe) -> Flows:
    """Original SuperEasy knows the distribution by <v⁻²> alone."""
    for each in universe.species:
        if not each.distribution.has_free_streaming_scale:
            raise InputError(
                f"response.method: original SuperEasy needs a finite free-streaming scale, but "
                f"<1/v²> of {each.name} ({each.kind}) diverges; use 'mflr' or 'generalised'"
            )
    speed, Omega = universe.speeds()
    mean = np.average(speed**-2, weights=Omega)
    return Flows(np.array([mean**-0.5]), np.array([universe.Omega_hdm]))


def response_flows(model: Model, universe: Universe) -> tuple[Flows, int]:
    """The model's flows, and how many of the slowest a hybrid run turns into particles."""
    settings, hybrid = model.response, model.hybrid
    if not universe.species:
        return Flows(np.empty(0), np.empty(0)), 0
    if settings.method == "original":
        return single_flow(universe), 0
    if hybrid and hybrid.scheme == "cut" and universe.slow_share(hybrid.limit_km_s) > 1e-9:
        slow = fitted_flows(*universe.speeds(0, hybrid.limit_km_s), SLOW_FLOWS)
        fast = fitted_flows(*universe.speeds(hybrid.limit_km_s), settings.flows)
        fast = fast if fast.Omega.sum() > 1e-100 else fast[:0]  # the far tail of a cold relic
        return Flows(np.r_[slow.speed_km_s, fast.speed_km_s], np.r_[slow.Omega, fast.Omega]), len(
            slow
        )
    if settings.binning == "gauss":
        flows = fitted_flows(*universe.speeds(), settings.flows)
    else:
        flows, held = laguerre_rule(universe, settings.flows)
        if abs(held - 1) > 0.01:
            warn(
                f"the Gauss-Laguerre bins hold {held:.1%} of the hot density and were rescaled; "
                "the default binning = 'gauss' fits this distribution"
            )
    if hybrid and hybrid.scheme == "flows":
        return flows, int((flows.speed_km_s < hybrid.limit_km_s).sum())
    return flows, 0


def energy_quadrature(universe: Universe) -> tuple[Array, Array]:
    """As `Universe.speeds`, weighted by energy, so that nearly massless species keep theirs."""
    speed, Omega = universe.speeds()
    return speed, Omega * np.hypot(1, speed / LIGHT_KM_S)


def expansion_nodes(universe: Universe) -> Flows:
    """Nodes for H(a)."""
    return gauss_rule(*energy_quadrature(universe), EXPANSION_NODES)

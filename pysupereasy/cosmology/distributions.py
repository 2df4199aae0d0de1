"""Momentum distributions f0(q), q = p/T, in CLASS's convention: dof × occupation / (2π)³."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from ..support.arrays import Array
from ..support.constants import PHASE_SPACE
from ..support.errors import InputError

Q_MIN, Q_MAX = 1e-7, 1e5
_GAUSS = np.array(np.polynomial.legendre.leggauss(4))
# Of the same order, with nodes at both ends: a step in f cannot hide beside an edge.
_LOBATTO = np.array([np.sqrt([1, 3 / 7, 0, 3 / 7, 1]) * [-1, -1, 0, 1, 1], [9, 49, 64, 49, 9]])
_LOBATTO[1] /= 90


@dataclass(frozen=True, eq=False)
class Distribution:
    function: Callable[[Array], Array]
    name: str
    knots: Array = field(default_factory=lambda: np.empty(0))  # where it may be less smooth
    panel: float = 0.25  # the widest piece in ln q that a quadrature starts from

    def __call__(self, q: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self.function(q)
        bad = ~np.isfinite(values) | (values < 0)
        if bad.any():
            raise InputError(
                f"{self.name}: f is {values[bad][0]:g} at q = {q[bad][0]:g}, but must be finite "
                "and not negative"
            )
        return values

    def _panels(self, low: Array, high: Array, rule: Array = _GAUSS) -> tuple[Array, Array]:
        half = (high - low)[:, None] / 2
        q = np.exp(low[:, None] + half * (1 + rule[0]))
        return q, 4 * np.pi * half * rule[1] * q**3 * self(q.ravel()).reshape(q.shape)

    @cached_property
    def edges(self) -> Array:
        """Pieces in ln q on which four Gauss points hold the number density to about 1e-11."""
        span = np.log([Q_MIN, Q_MAX])
        knots = self.knots[(self.knots > Q_MIN) & (self.knots < Q_MAX)]
        edges = np.union1d(
            np.linspace(span[0], span[1], int(np.ptp(span) / self.panel)), np.log(knots)
        )
        found, low, high = [edges], edges[:-1], edges[1:]
        tolerance = 1e-11 * self._panels(low, high)[1].sum()
        while 0 < low.size < 250_000 and len(found) < 40:
            middle = (low + high) / 2
            whole = self._panels(low, high, _LOBATTO)[1].sum(axis=1)
            left, right = (
                self._panels(*ends)[1].sum(axis=1) for ends in [(low, middle), (middle, high)]
            )
            rough = np.abs(whole - left - right) > tolerance
            found.append(middle[rough])
            low, high = np.r_[low[rough], middle[rough]], np.r_[middle[rough], high[rough]]
        return np.unique(np.concatenate(found))

    def quadrature(self, q_low: float = 0.0, q_high: float = np.inf) -> tuple[Array, Array]:
        """Rising q and weights, whose sum is the integral of 4π q² f0 between the limits."""
        if (q_low, q_high) == (0, np.inf):
            return self._unbounded
        return self._between(q_low, q_high)

    @cached_property
    def _unbounded(self) -> tuple[Array, Array]:
        q, weight = self._between(0, np.inf)
        q.flags.writeable = weight.flags.writeable = False
        return q, weight

    def _between(self, q_low: float, q_high: float) -> tuple[Array, Array]:
        edges = np.unique(np.clip(self.edges, *np.log(np.clip([q_low, q_high], Q_MIN, Q_MAX))))
        q, weight = (array.ravel() for array in self._panels(edges[:-1], edges[1:]))
        keep = weight > 1e-18 * weight.sum()
        return q[keep], weight[keep]

    def above(self, q_low: float) -> "Distribution":
        """Its part from that momentum on."""
        knots = np.r_[self.knots, q_low]
        return Distribution(lambda q: self.function(q) * (q >= q_low), self.name, knots, self.panel)

    def moment(self, power: int) -> float:
        q, weight = self._whole
        return float(weight @ q**power)

    @cached_property
    def _whole(self) -> tuple[Array, Array]:
        q, weight = self.quadrature()
        if not q.size:
            raise InputError(f"{self.name}: f is zero for all q from {Q_MIN:g} to {Q_MAX:g}")
        energy = weight * q
        if energy[q > Q_MAX / 2].sum() > 1e-6 * energy.sum():
            raise InputError(f"{self.name}: f still holds energy at q = {Q_MAX:g}")
        if weight[q < 2 * Q_MIN].sum() > 1e-4 * weight.sum():
            raise InputError(f"{self.name}: f still holds mass at q = {Q_MIN:g}")
        return q, weight

    @property
    def has_free_streaming_scale(self) -> bool:
        """Whether <v⁻²>, the integral of f, converges. It does if q f vanishes towards q = 0."""
        lowest = Q_MIN * float(self(np.array([Q_MIN]))[0])
        return 4 * np.pi * lowest < 1e-3 * self.moment(-2)


@dataclass(frozen=True, eq=False)
class Discrete(Distribution):
    """Single momenta, at `knots`. They have no f0, but every integral over it."""

    weight: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, q: Array, weight: Array, name: str) -> "Discrete":
        def refuse(_: Array) -> Array:
            raise InputError(
                f"{name}: single flows have no distribution function, which this needs; "
                "Gauss-Laguerre bins and `effective` take only species that have one"
            )

        return cls(refuse, name, knots=q, weight=weight)

    def quadrature(self, q_low: float = 0.0, q_high: float = np.inf) -> tuple[Array, Array]:
        inside = (self.knots >= q_low) & (self.knots < q_high)
        return self.knots[inside], self.weight[inside]

    def above(self, q_low: float) -> "Discrete":
        return Discrete.of(*self.quadrature(q_low), self.name)

    @property
    def has_free_streaming_scale(self) -> bool:
        return True


@lru_cache(maxsize=32)
def thermal(statistics: str, dof: float) -> Distribution:
    """Models share it, so that its quadrature is found once for all masses and temperatures."""

    def function(q: Array) -> Array:
        inverse: Array = np.exp(q) + 1 if statistics == "fermi-dirac" else np.expm1(q)
        return dof / PHASE_SPACE / inverse

    return Distribution(function, statistics)


def from_callable(occupation: Callable[..., object], dof: float, name: str) -> Distribution:
    """`occupation` may take arrays or single numbers."""

    def one(q: float) -> object:
        try:
            return occupation(q)
        except OverflowError:  # math.exp in a denominator
            return 0.0

    def function(q: Array) -> Array:
        try:
            values = np.broadcast_to(np.asarray(occupation(q), dtype=float), q.shape)
        except (TypeError, ValueError):
            values = np.array([one(value) for value in q.tolist()], dtype=float)
        return np.asarray(dof / PHASE_SPACE * values)

    return Distribution(function, name, panel=0.005)


def sample(distribution: Distribution) -> tuple[Array, Array]:
    """Rows that give the distribution back when they are interpolated."""
    q, _ = distribution.quadrature()
    edges = np.exp(distribution.edges)
    first, last = np.searchsorted(edges, [q[0], q[-1]])
    low, high = edges[max(first - 1, 0)], edges[last]
    q = np.union1d(np.geomspace(low, high, 4000)[1:-1], edges[(edges >= low) & (edges <= high)])
    q = q[np.r_[True, np.diff(np.log(q)) > 1e-9]]
    f = distribution(q)
    if f[-1] >= f[-2] > 0:  # a sharp upper edge
        q, f = np.r_[q, q[-1] * (1 + 1e-8)], np.r_[f, 0.0]
    if low > 2 * Q_MIN and f[0] > 0:  # a sharp lower edge
        q, f = np.r_[q[0] * (1 - 1e-8), q], np.r_[0.0, f]
    return q, f


def format_rows(q: Array, f: Array) -> str:
    """Two bare columns, which is all that CLASS can read."""
    return "".join(f"{x!r} {y!r}\n" for x, y in zip(q.tolist(), f.tolist(), strict=True))

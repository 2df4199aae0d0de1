"""Which hot matter the markers carry, and at which speeds they are drawn."""

from dataclasses import dataclass

import numpy as np

from ..cosmology.distributions import Discrete
from ..cosmology.flows import Flows, fitted_flows
from ..cosmology.universe import Universe
from ..schema.model import Model, simulation_of
from ..support import calibration
from ..support.arrays import Array
from ..support.errors import InputError, warn
from .native import lib

TIMES = np.geomspace(1e-3, 1, 16)  # the scale factors of the ceilings
_PIECES_AN_OCTAVE = 64  # as in the C library
_TAIL = 1e-6  # of the mass
_SLOWEST_KM_S, _FASTEST_KM_S = 10.0, 1e6
_REACH_KM_S = 4 * max(calibration.KICKS)


@dataclass(frozen=True, eq=False)
class MarkerTable:
    """The distribution F of p/m, linear in v² between the nodes, and the density g of the draws.

    Attributes:
        speed_km_s: The nodes.
        F: Ω per (km/s)³ on each.
        g: On each piece that begins there, in any unit.
        ceilings: Of the background, over F's peak, at `TIMES`.
        flows: Of F, for its linear theory.
        noise: Today's shot noise, over that of as many plain particles, for typical kicks.
    """

    speed_km_s: Array
    F: Array
    g: Array
    ceilings: Array
    flows: Flows
    noise: float


def _speeds(count: int) -> Array:
    octave, part = np.divmod(np.arange(count), _PIECES_AN_OCTAVE)
    squares = 2.0**octave * (1 + part / _PIECES_AN_OCTAVE) - 1
    return np.asarray(lib.PSE_MARKER_SPEED_KM_S * np.sqrt(squares))


def _nodes(top_km_s: float) -> Array:
    octaves = int(np.log2(1 + (top_km_s / lib.PSE_MARKER_SPEED_KM_S) ** 2) + 1)
    return _speeds(_PIECES_AN_OCTAVE * octaves + 1)


def _distribution(universe: Universe, speed: Array) -> Array:
    """Paths depend on p/m alone, so the species add up, each by its mass."""
    total = np.zeros_like(speed)
    for each in universe.species:
        if isinstance(each.distribution, Discrete):
            raise InputError(
                f"hybrid.scheme: {each.name} is given as single flows, which have no distribution "
                "function for delta-f to follow; use scheme = 'flows'"
            )
        Omega = each.omega / universe.cosmology.h**2
        unit = Omega / (each.distribution.moment(0) * each.speed_km_s**3)
        total += unit * each.distribution(speed / each.speed_km_s)
    return total


def _points(speed: Array, count: int) -> tuple[Array, Array]:
    """Gauss points and their volumes, as [piece, point]."""
    x, weight = np.polynomial.legendre.leggauss(count)
    half = np.diff(speed)[:, None] / 2
    v = speed[:-1, None] + half * (1 + x)
    return v, 4 * np.pi * v**2 * half * weight


def _on_nodes(universe: Universe, speed: Array, limit: float) -> Array:
    """Means about each node of what F has above its value at the limit.

    Unlike point values they keep the mass, at an edge, a narrow peak or a boson's pole too.
    """
    v, volume = _points(speed, 32)
    F = _distribution(universe, np.r_[v.ravel(), limit])
    above = np.where(v < limit, np.maximum(F[:-1] - F[-1], 0).reshape(v.shape), 0)
    upper = (v**2 - speed[:-1, None] ** 2) / np.diff(speed**2)[:, None]

    def shared(values: Array) -> Array:
        return np.asarray(
            np.r_[(values * (1 - upper)).sum(1), 0] + np.r_[0, (values * upper).sum(1)]
        )

    return shared(above * volume) / shared(volume)


def _spread(speed: Array, F: Array, strength: float, ceilings: Array) -> Array:
    """The r.m.s. of F(v) − min(F(|v + kick|), ceiling), as [piece, ceiling].

    Draws in proportion to it are the quietest. `strength` is that of the kicks, over the usual.
    """
    v, width, f = (speed[1:] + speed[:-1]) / 2, np.diff(speed), (F[1:] + F[:-1])[:, None] / 2
    B, variance = np.minimum(f, ceilings * F.max()), np.zeros((v.size, ceilings.size))
    slope = np.diff(np.minimum(F[:, None], ceilings * F.max()), axis=0) / width[:, None]
    for today, share in calibration.KICKS.items():
        sigma = today * strength
        odds = np.exp(np.maximum(-((v - v[:, None]) ** 2) / (2 * sigma**2), -200))
        odds *= -np.expm1(-2 * v * v[:, None] / sigma**2) * v * width
        odds /= odds.sum(axis=1)[:, None]
        variance += share * np.maximum(f**2 - 2 * f * (odds @ B) + odds @ B**2, 0)
        # Where pieces are wider than the kick, the sum misses the slope within them.
        variance += share * (sigma * slope * (width > sigma)[:, None]) ** 2
    return np.sqrt(variance)


def _volumes(speed: Array) -> Array:
    return np.diff(4 * np.pi / 3 * speed**3)


def _ceiling(speed: Array, F: Array, strength: float) -> float:
    """Once kicks outgrow a peak of F, a background there only adds noise.

    What is above the ceiling has the noise of plain particles, so it must gain clearly.
    """
    choices = np.geomspace(1, 1e-6, 25)
    noise = (_volumes(speed) @ _spread(speed, F, strength, choices)) ** 2
    return float(choices[noise.argmin()] if 1.5 * noise.min() < noise[0] else 1)


def marker_table(
    universe: Universe, max_speed_km_s: float, flows: int, amplitude: float = 1.0
) -> MarkerTable:
    """The limit cuts F at its value there. A cut in speed alone would make it jump.

    `amplitude` is that of the density's perturbations, over the usual one.
    """
    speeds, Omega = universe.speeds()
    tail = float(np.quantile(speeds, 1 - _TAIL, weights=Omega, method="inverted_cdf"))
    if tail < _SLOWEST_KM_S:
        raise InputError(
            f"hybrid.scheme: all this hot matter is slower than {tail:.2g} km/s, which markers "
            "cannot tell from cold; leave out [hybrid], or use scheme = 'cut'"
        )
    limit = min(1.05 * tail, _FASTEST_KM_S, max_speed_km_s)
    # Faster markers are drawn too, for the empty phase space that gravity brings below the limit.
    speed = _nodes(1.1 * limit + _REACH_KM_S)
    speed = speed[: np.searchsorted(speed, 1.1 * limit + _REACH_KM_S) + 1]
    F, (v, volume) = _on_nodes(universe, speed, limit), _points(speed, 3)
    mass = volume * np.interp(v**2, speed**2, F)
    if not mass.sum() > 1e-9 * universe.Omega_hdm:
        raise InputError(
            f"hybrid.max_speed_km_s: the distribution is nowhere higher below {limit:g} km/s than "
            "at that speed, so markers would carry nothing; raise the limit, or leave it out"
        )
    ceilings = np.array([_ceiling(speed[::4], F[::4], amplitude * a**1.5) for a in TIMES.tolist()])
    g = _spread(speed, F, amplitude, ceilings[-1:])[:, 0]
    g = np.hypot(
        g, calibration.START_CONTRAST * amplitude * F[:-1]
    )  # which weighs even where F is flat
    noise = float((g @ _volumes(speed) / mass.sum()) ** 2)
    g = np.maximum(g / g.max(), 1e-30)
    carried = fitted_flows(v[mass > 0], mass[mass > 0], flows)
    return MarkerTable(speed, F, np.r_[g, g[-1]], ceilings, carried, noise)


def noise_history(F: Array, g: Array, ceilings: Array, amplitude: float) -> Array:
    """The markers' shot noise at `TIMES`, over that of as many plain particles."""
    speed = _speeds(F.size)[::4]
    F, g, volume = F[::4], g[2::4][: speed.size - 1], _volumes(speed)
    mass, noise = volume @ (F[1:] + F[:-1]) / 2, []
    for a, ceiling in zip(TIMES.tolist(), ceilings, strict=True):
        weight = _spread(speed, F, amplitude * a**1.5, np.array([ceiling]))[:, 0]
        weight = np.hypot(weight, calibration.START_CONTRAST * amplitude * F[:-1])
        noise.append((volume @ (weight**2 / g)) * (volume @ g) / mass**2)
    return np.array(noise)


@dataclass(frozen=True, eq=False)
class MarkerPlan:
    """A run's markers: so many a side, on a mesh of so many cells, with IDs from `first_id`."""

    table: MarkerTable
    side: int
    cells: int
    seed: int
    first_id: int

    @classmethod
    def of(cls, model: Model, universe: Universe, amplitude: float) -> "MarkerPlan | None":
        """None for a model without markers. `amplitude` is as for `marker_table`."""
        hybrid, simulation = model.hybrid, simulation_of(model)
        if hybrid is None or hybrid.scheme != "delta-f":
            return None
        if not universe.species:
            warn("hybrid.scheme: none of the matter is hot here, so this is a plain run")
            return None
        table = marker_table(universe, hybrid.limit_km_s, model.response.flows, amplitude)
        cells = min(simulation.mesh, 2 * max(simulation.particles, hybrid.particles))
        return cls(table, hybrid.particles, cells, simulation.seed, 2 * simulation.particles**3 + 1)

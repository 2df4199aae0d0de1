"""Which matter is cold for a run and joins its particles, and the linear theory of the rest."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..cosmology.class_runs import Contrasts, contrasts
from ..cosmology.flows import Flows, fitted_flows
from ..cosmology.species import Species
from ..cosmology.universe import Universe
from ..linear.head_start import MATCHED_REDSHIFTS
from ..linear.response import Response, amended, match_for, matched
from ..linear.smooth import SmoothSolution
from ..schema.model import Model, simulation_of
from ..schema.settings import ResponseSettings
from ..support.arrays import Array
from ..support.constants import LIGHT_KM_S
from ..support.errors import InputError
from ..transfer.power import LinearPower, power_of

# Limits on the r.m.s. p/m of what joins, in km/s for a spacing of 1 Mpc/h. At the first, free
# streaming reaches the Nyquist frequency at z = 3. At the second, it needs no pressure.
_FASTEST, _COLD = 11.0, 1.0
_CEILING_KM_S = 30.0  # haloes bind anything slower; faster matter is better off in the response
_MARKERS_KM_S = 2.0  # what markers cannot tell from cold
_TOLERANCE = 0.004  # on the linear P_m at z = 3 and 1, up to half the Nyquist frequency
_LEAST_PART, _TAIL = 0.1, 3.0  # of a species that is split; the fastest that joins, over the limit
_LEAST_COLD_SHARE = 0.01  # of the dark matter


@dataclass(frozen=True, eq=False)
class Matter:
    """A model's matter, as one run divides it between its particles and the rest.

    Attributes:
        whole: The model's own species.
        joined_km_s: For each, the p/m below which it is on the cold particles; c for all of it.
        match: The head start of what is left, for its `Response`.
        pressure: That of what has joined, likewise.
    """

    whole: Universe
    joined_km_s: tuple[float, ...] = ()
    match: Array | None = None
    pressure: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def universe(self) -> Universe:
        """With what has joined as part of its "cb"."""
        return self.whole.faster_than(self.joined_km_s)

    @cached_property
    def exact(self) -> Response:
        """Linear theory, whatever the model's own method."""
        return amended(Response.exact(self.universe), self.match, self.pressure)

    def response(self, settings: ResponseSettings, flows: Flows) -> Response:
        return amended(Response.build(self.universe, settings, flows), self.match, self.pressure)

    def power(self, k_max: float) -> LinearPower:
        """P_m is the model's, whatever has joined."""
        power = power_of(self.whole, k_max)
        if not any(self.joined_km_s):
            return power
        ratio = SmoothSolution(self.exact, 0, power.k).at("m_over_cb", power.k)
        return replace(power, P_cb=power.P_m / ratio**2)

    def joined(self) -> list[tuple[Species, Flows]]:
        """Each species of which some has joined, with a fine quadrature of that part."""
        return [
            (each, Flows(*replace(self.whole, species=(each,)).speeds(0, speed)))
            for each, speed in zip(self.whole.species, self.joined_km_s, strict=False)
            if speed
        ]

    @property
    def cb(self) -> str:
        """What the cold particles hold, in words."""
        parts = ["cold dark matter"] * (self.whole.Omega_cb - self.whole.cosmology.Omega_b > 1e-9)
        parts.append("baryons")
        speeds = filter(None, self.joined_km_s)
        for (each, flows), speed in zip(self.joined(), speeds, strict=True):
            share = flows.Omega.sum() * self.whole.cosmology.h**2 / each.omega
            part = f"the {100 * share:.3g} % below {speed:.3g} km/s" * (speed < LIGHT_KM_S) or "all"
            parts.append(f"{part} of {each.name} ({each.mass_eV:.4g} eV)")
        return " and ".join([", ".join(parts[:-1]), parts[-1]]) if parts[1:] else parts[0]


def _cut(species: Species, limit_km_s: float, may_split: bool) -> float:
    """The highest speed below which the r.m.s. is within the limit."""
    q, weight = species.distribution.quadrature()
    speed, below = q * species.speed_km_s, np.cumsum(weight) / weight.sum()
    slow = np.cumsum(weight * speed**2) <= limit_km_s**2 * np.cumsum(weight)
    count = int((slow & (speed <= _TAIL * limit_km_s)).sum())
    if slow[-1] and count and below[count - 1] > 0.99:
        return LIGHT_KM_S
    if not (may_split and count and below[count - 1] >= _LEAST_PART):
        return 0.0
    return float(np.sqrt(speed[count - 1] * speed[count]))


def _slow_flows(matter: Matter) -> Flows:
    parts = [flows for _, flows in matter.joined()]
    return Flows(*np.concatenate([[x.speed_km_s, x.Omega] for x in parts], axis=1))


def _rematched(matter: Matter, match: Array | None) -> Matter:
    """With the head start of the flows that are left, from the `match` of all of them."""
    if match is None or not matter.universe.has_head_start:
        return matter
    slow, fast, k = _slow_flows(matter), fitted_flows(*matter.universe.speeds(), 15), match[:, 0]
    slow = fitted_flows(slow.speed_km_s, slow.Omega, 9)
    flows = Flows(np.r_[slow.speed_km_s, fast.speed_km_s], np.r_[slow.Omega, fast.Omega])
    response = amended(Response.build(matter.whole, ResponseSettings(), flows), match)
    density = response.solve(MATCHED_REDSHIFTS, k, flows=True).flow_density
    assert density is not None
    cold = (matter.whole.Omega_cb + slow.Omega @ density[:, : len(slow)]) / matter.universe.Omega_cb
    hot = fast.Omega @ density[:, len(slow) :] / fast.Omega.sum()
    return replace(matter, match=match_for(matter.exact, k, hot / cold))


def _error(matter: Matter, found: Contrasts, k_top: float) -> float:
    """Of the growth of P_m until today, from z = 1 and from 3."""
    inside = np.flatnonzero((found.k > 0.02) & (found.k <= k_top))[::-1][::3]
    if not inside.size:
        return 0.0
    solution, theirs = matter.exact.solve(found.z[:3], found.k[inside]), found.m[:3, inside]
    ratio = solution.growth_cb * solution.m_over_cb / theirs
    return float(np.abs((ratio / ratio[0]) ** 2 - 1).max())


def _with_pressure(matter: Matter, match: Array | None, found: Contrasts, k_top: float) -> Matter:
    """Its speed of sound is exact on large scales. Where it saturates is fitted to CLASS."""
    slow = _slow_flows(matter)
    rms = float(np.sqrt(np.average(slow.speed_km_s**2, weights=slow.Omega)))
    sound = rms * float(np.sqrt(slow.Omega.sum() / matter.universe.Omega_cb))
    if sound * k_top < 0.1:  # it then changes P_m at z = 3 by under 0.01 %
        return _rematched(matter, match)
    matter = _rematched(replace(matter, pressure=(sound, max(2 * rms, sound))), match)
    trials = [replace(matter, pressure=(sound, x * rms)) for x in np.geomspace(1.001, 4, 13)]
    return min(trials, key=lambda each: _error(each, found, k_top))


def _divided(model: Model, whole: Universe, k_max: float) -> Matter:
    simulation, hybrid, settings = simulation_of(model), model.hybrid, model.response
    plain = Matter(whole, match=matched(whole, k_max).match)
    if hybrid and hybrid.scheme != "delta-f":  # which asks for particles of the relic's own
        return plain
    spacing, checked = simulation.spacing_Mpc_h, plain.match is not None
    if simulation.is_zoom:
        spacing, checked = min(spacing, simulation.softening / simulation.tuning.softening), False
    may_split = not hybrid and settings.method in ("mflr", "generalised")
    may_split &= settings.binning == "gauss"
    limit = min(
        (_FASTEST if checked else _COLD) * spacing, _MARKERS_KM_S if hybrid else _CEILING_KM_S
    )
    trials = (tuple(_cut(x, limit * 0.8**n, may_split) for x in whole.species) for n in range(16))
    for speeds in filter(any, dict.fromkeys(trials)):
        if not checked:
            return _rematched(Matter(whole, speeds), plain.match)
        found, k_top = contrasts(whole, k_max).living(), np.pi / 2 / spacing
        matter = _with_pressure(Matter(whole, speeds), plain.match, found, k_top)
        if _error(matter, found, k_top) <= _TOLERANCE:
            return matter
    return plain


def divide(model: Model, whole: Universe, k_max: float) -> Matter:
    """As much joins the particles as leaves linear growth right at the run's resolution."""
    matter = _divided(model, whole, k_max)
    baryons, cold = whole.cosmology.Omega_b, matter.universe.Omega_cb
    particles = model.hybrid is not None and model.hybrid.scheme != "delta-f"
    if not particles and cold - baryons < _LEAST_COLD_SHARE * (whole.cosmology.Omega_m - baryons):
        raise InputError(
            "hdm: nearly all the dark matter streams freely on scales that this run resolves, and "
            "linear response cannot follow it from the baryons alone. Give it particles of its own "
            "under [hybrid], or choose a wider particle spacing"
        )
    return matter

"""How a run's mesh keeps hot matter from answering to the lattice, and noise out of its force."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..linear.lattice_modes import LatticeModes, lattice_modes, mean_power
from ..linear.marker_table import MarkerPlan, noise_history
from ..linear.native import lib
from ..linear.response import Response
from ..schema.model import Model, simulation_of
from ..schema.settings import Simulation
from ..support import calibration
from ..support.arrays import Array
from ..transfer.power import LinearPower
from .hot_errors import HotErrors, Sample, amplitude_of
from .resolution import Clustering

_SAMPLED = 48  # particles a side; the lattice's modes depend only on k over the Nyquist frequency
_TIMES = 12
# From these values of g̃ − 1 and of the noise, at the Nyquist frequency today, a run needs one.
_STRONG_RESPONSE, _STRONG_NOISE = 0.02, 0.01

Modes = Callable[[int, float, float], LatticeModes]  # from a side, the start and the target


def newtonian_modes(
    response: Response, simulation: Simulation, scheduled: bool, side: int, *times: float
) -> LatticeModes:
    """Of a lattice of the run's spacing in Gadget-4, from the start to the target."""
    cells = round(simulation.mesh * side / simulation.particles) if scheduled else 0
    a_start, a_target = times
    run = response, simulation.spacing_Mpc_h, side, a_start, a_target
    return lattice_modes(*run, on_mesh=False, cells=cells)


class LatticeGrowth:
    """How a lattice that started at `a_start`, with a correction for `target` or 0, has grown."""

    def __init__(
        self, modes: Modes, clustering: Clustering, particles: int, a_start: float, target: float
    ) -> None:
        self._modes, self._clustering, self._start, self._target = (
            modes,
            clustering,
            a_start,
            target,
        )
        self._side, self._amplitudes = min(particles // 2 * 2, _SAMPLED), dict[float, Array]()

    def _amplitude(self, a: float) -> Array:
        """The fluid's growth over the lattice's, from the start to `a`."""
        a = min(max(a, self._start), 1.0)
        if a not in self._amplitudes:
            self._amplitudes[a] = self._modes(self._side, self._start, a).amplitude
        return self._amplitudes[a]

    def over_fluid(self, a: float, k: Array) -> Array:
        """P_cb over a fluid's, by the lattice's linear growth."""
        until = self._clustering.time_on_lattice(a)
        amplitude = self._amplitude(self._target) / self._amplitude(until)
        return mean_power(amplitude, k / self._clustering.k_nyquist)

    def put_into(self, schedule: Array) -> Array:
        """A copy with its drift."""
        rows = schedule.copy()
        for row in rows:
            a, k = row[0, lib.PSE_SCHEDULE_A], row[:, lib.PSE_SCHEDULE_K]
            row[:, lib.PSE_SCHEDULE_DRIFT] = np.log(self.over_fluid(a, k)) / 2
        return rows


def needs_schedule(errors: HotErrors, clustering: Clustering) -> bool:
    k = np.array([clustering.k_nyquist])
    strong = errors.g_tilde(1, k)[0] - 1 > _STRONG_RESPONSE or errors.response.pressure[0] > 0
    return bool(strong or errors.noise(1, k)[0] > _STRONG_NOISE)


def _planned_shares(
    simulation: Simulation, errors: HotErrors, clustering: Clustering, a_start: float
) -> Array:
    """A schedule without a drift.

    Past the Nyquist frequency there is only the lattice's pattern, until that dissolves. Pressure
    acts on ln(1 + δ), and so fades beside gravity where δ is large.
    """
    longest = 0.9 * 2 / simulation.particles  # over the Nyquist frequency
    x = np.union1d(
        np.geomspace(longest, 0.2, 16)[:-1] if longest < 0.19 else [], np.arange(0.2, 0.99, 0.05)
    )
    x = np.r_[x, 1 - 2e-6, 1 - 1e-6, 1.5, 2.0]
    k, inside, rows = x * clustering.k_nyquist, x < 1 - 1.5e-6, []
    for a in np.geomspace(a_start, 1, _TIMES).tolist():
        grown = (clustering.sigma(a) / calibration.DISSOLVED_SIGMA) ** 4
        response = np.where(inside, 1, grown / (1 + grown))
        pressure = inside / (1 + clustering.power_per_ln_k(a, k))
        markers = response * errors.marker_share(a, k)
        rows.append(np.c_[np.full_like(k, a), k, 0 * k, response, pressure, markers])
    return np.array(rows)


def schedule_of(
    model: Model,
    response: Response,
    power: LinearPower,
    markers: MarkerPlan | None,
    a_start: float,
    target: float,
) -> Array | None:
    """For Gadget-4's force, or None if the run needs none. `target` is the lattice correction's."""
    simulation, sample = simulation_of(model), None
    if markers:
        drawn = markers.table
        noise = noise_history(drawn.F, drawn.g, drawn.ceilings, amplitude_of(power))
        sample = Sample.of(model, response, drawn.flows, a_start, noise)
    clustering = Clustering(response, power, simulation.spacing_Mpc_h)
    errors = HotErrors(response, clustering, simulation.box_Mpc_h, sample)
    if not needs_schedule(errors, clustering):
        return None
    modes = partial(newtonian_modes, response, simulation, True)
    growth = LatticeGrowth(modes, clustering, simulation.particles, a_start, target)
    return growth.put_into(_planned_shares(simulation, errors, clustering, a_start))


def marker_share_in(schedule: Array | None, a: float, k: Array) -> Array:
    if schedule is None:
        return np.ones_like(k)
    times, nodes = schedule[:, 0, lib.PSE_SCHEDULE_A], schedule[0, :, lib.PSE_SCHEDULE_K]
    shares = schedule[:, :, lib.PSE_SCHEDULE_MARKERS].T
    now = [np.interp(np.log(a), np.log(times), each) for each in shares]
    return np.asarray(np.interp(np.log(np.maximum(k, 1e-30)), np.log(nodes), now))

"""What a run's resolution does to its spectra, and how far they can be trusted."""

import numpy as np

from ..forces.base import Force
from ..setup.plan import Origin
from ..support import calibration
from ..support.arrays import Array

TOLERANCE = 0.01
RESOLUTION = "the resolution"
NONLINEAR = "the hot matter's non-linear clustering, which linear response lacks"


class Trust:
    """The errors of P_cb and P_m against a converged run with the same phases, under one force.

    A continued run's particles may have begun under another, the `first`. docs/lattice.md explains
    each term.
    """

    def __init__(
        self, force: Force, first: Force | None = None, origin: Origin | None = None
    ) -> None:
        self.setup, self.clustering = force.setup, force.setup.clustering
        self._force, self._first, self._origin = force, first or force, origin or force.setup.origin
        self.k_nyquist = np.pi / force.simulation.spacing_Mpc_h
        self._on_lattice = self._first.lattice_growth(self._origin).over_fluid

    @property
    def until(self) -> float:
        """The scale factor from which on there is no `excess`."""
        return self._origin.lattice_a

    def excess(self, a: float, k: Array) -> Array:
        """The factor by which the correction has raised P_cb, before its target."""
        if a >= self.until:
            return np.ones_like(k)
        return self._on_lattice(a, k)

    def of_resolution(self, a: float, k: Array) -> Array:
        sigma, corrected = self.clustering.sigma(a), bool(self._origin.lattice_a)
        remainder = max(each.remainder(sigma, corrected) for each in (self._first, self._force))
        error = np.abs(self._on_lattice(a, k) / self.excess(a, k) - 1)
        linear, nonlinear = self._force.integration_errors(a, k)
        # What the start lacks of the next order decays by one power of the growth for each order.
        order = 2 if self.setup.simulation.initial_conditions == "2lpt" else 1
        start = calibration.NEXT_ORDER * (self.clustering.sigma(self._origin.a) / sigma) ** order
        error += remainder * (k / self.k_nyquist) ** 2 + linear
        clustered = np.minimum(self.clustering.power_per_ln_k(a, k), 1)
        return np.asarray(error + (start + nonlinear) * clustered)

    def of_hot_matter(self, a: float, k: Array) -> dict[str, Array]:
        setup, hot = self.setup, self.setup.hot_errors
        k = np.maximum(k, 2 * np.pi / setup.simulation.box_Mpc_h)  # the box has no longer wave
        missed, noise = hot.missed(a, k), hot.noise(a, k)
        if setup.markers:
            felt = setup.marker_share(a, k)
            missed, noise = (1 - felt) * missed, felt * noise
        images = hot.share(a, k) * (k / self.k_nyquist) ** 2 * (not self._force.scheduled)
        joined = calibration.PRESSURE_MISSED * hot.pressure(a, k)
        return {
            NONLINEAR: 2 * missed,
            "the shot noise of the hot matter's markers or particles": 2 * hot.in_shell(noise, k),
            "the free streaming of the relic that has joined the particles": 2 * joined,
            "the lattice of the hot particles, which are too slow to leave it": (
                2 * hot.second_lattice(k)
            ),
            "the hot matter's response to the particles' lattice": images,
            "the method's interpolation, which method = 'mflr' avoids": setup.method_error(a, k),
        }

    def errors(self, a: float, k: Array) -> dict[str, Array]:
        """The parts of `error`, by their causes."""
        return {RESOLUTION: self.of_resolution(a, k), **self.of_hot_matter(a, k)}

    def error(self, a: float, k: Array) -> Array:
        """An estimate from above of the relative errors of P_cb and P_m, over `excess`."""
        return np.asarray(np.linalg.norm(list(self.errors(a, k).values()), axis=0))

    def _limit(self, a: float) -> tuple[float, str]:
        k = self.k_nyquist * np.geomspace(1e-3, 1, 700)
        errors = self.errors(a, k)
        fine = np.linalg.norm(list(errors.values()), axis=0) <= TOLERANCE
        good = int(np.logical_and.accumulate(fine).sum())
        cause = max(errors, key=lambda name: errors[name][good]) if good < k.size else RESOLUTION
        return float(k[good - 1]) if good else 0.0, cause

    def reach(self, a: float) -> float:
        """The k in h/Mpc up to which the error is within the tolerance."""
        return self._limit(a)[0]

    def cause(self, a: float) -> str:
        """What ends that range."""
        return self._limit(a)[1]

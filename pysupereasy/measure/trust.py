"""What a run's resolution does to its spectra, and how far they can be trusted."""

import numpy as np

from ..forces.base import Force
from ..forces.choice import box_force
from ..linear.lattice_modes import mean_power
from ..setup.plan import Origin, Setup, redshift
from ..support import calibration
from ..support.arrays import Array

TOLERANCE = 0.01
_SAMPLED = 48  # particles a side; the lattice's modes depend only on k over the Nyquist frequency


class Trust:
    """The errors of P_cb against a converged run with the same phases, under one force.

    A continued run's particles may have begun under another, the `first`. docs/lattice.md explains
    each term.
    """

    def __init__(
        self, force: Force, first: Force | None = None, origin: Origin | None = None
    ) -> None:
        self.setup, self.clustering = force.setup, force.setup.clustering
        self._force, self._first, self._origin = force, first or force, origin or force.setup.origin
        self.k_nyquist = np.pi / force.simulation.spacing_Mpc_h
        self._amplitudes: dict[float, Array] = {}

    def _amplitude(self, a: float) -> Array:
        """The fluid's growth over the lattice's, from the start to `a`."""
        a = min(max(a, self._origin.a), 1.0)
        if a not in self._amplitudes:
            side = min(self.setup.simulation.particles // 2 * 2, _SAMPLED)
            self._amplitudes[a] = self._first.lattice_modes(side, self._origin.a, a).amplitude
        return self._amplitudes[a]

    def _on_lattice(self, a: float, k: Array) -> Array:
        """P_cb over a fluid's, by the lattice's linear growth."""
        until = self.clustering.time_on_lattice(a)
        amplitude = self._amplitude(self._origin.lattice_a) / self._amplitude(until)
        return mean_power(amplitude, k / self.k_nyquist)

    def excess(self, a: float, k: Array) -> Array:
        """The factor by which the correction has raised P_cb, before its target."""
        if a >= self._origin.lattice_a:
            return np.ones_like(k)
        return self._on_lattice(a, k)

    def error(self, a: float, k: Array) -> Array:
        """An estimate from above of the relative error of P_cb over `excess`."""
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

    def reach(self, a: float) -> float:
        """The k in h/Mpc up to which the error is within the tolerance."""
        k = self.k_nyquist * np.geomspace(1e-3, 1, 700)
        good = np.logical_and.accumulate(self.error(a, k) <= TOLERANCE)
        return float(k[good][-1]) if good.any() else 0.0


def describe(setup: Setup) -> str:
    """The start, the correction and the range of trust, as `make-params` prints them."""
    target, trusts = setup.origin.lattice_a, [Trust(Force(setup)), Trust(box_force(setup))]
    correction = f"is exact at z = {redshift(target):.3g}" if target else "is off"
    shown = sorted({round(n * (len(setup.outputs) - 1) / 7) for n in range(8)})
    lines = [
        f"It starts at z = {redshift(setup.a_start):.4g}, and the lattice correction {correction}.",
        "Its resolution gives P_cb to 1 % up to these k, in h/Mpc:",
        f"{'z':>8}{'Gadget-4':>10}{'box':>8}",
    ]
    for a in np.array(setup.outputs)[shown].tolist():
        gadget, box = (each.reach(a) for each in trusts)
        lines.append(f"{redshift(a):8.3g}{gadget:10.2g}{box:8.2g}")
    return "\n".join(lines)

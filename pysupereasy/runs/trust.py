"""What a run's resolution does to its spectra, and how far they can be trusted."""

import numpy as np

from ..linear.lattice_modes import Engine, lattice_modes, mean_power
from ..support.arrays import Array
from ..support.constants import BOX_STEP
from .provenance import BOX_VERSION, MAKE_ICS, BoxRecord
from .resolution import BoxSteps, Clustering, force_cells
from .results import redshift
from .run import Origin, Run

TOLERANCE = 0.01
_SAMPLED = 48  # particles a side; the lattice's modes depend only on k over the Nyquist frequency


class Trust:
    """The errors of P_cb against a converged run with the same phases, for one engine.

    `record` is that of the box's results, and release 0.1.0 wrote none. docs/lattice.md says how
    each term was calibrated.
    """

    def __init__(
        self,
        run: Run,
        engine: Engine,
        origin: Origin | None = None,
        record: BoxRecord | None = None,
    ) -> None:
        self._run, self._engine, self._origin = run, engine, origin or run.origin
        self._record, self._present = record, bool(record and record.format == BOX_VERSION)
        self.k_nyquist = np.pi / run.simulation.spacing_Mpc_h
        self.clustering = Clustering(run.response, run.linear_power, run.simulation.spacing_Mpc_h)
        self._amplitudes: dict[float, Array] = {}

    def _amplitude(self, a: float) -> Array:
        """The fluid's growth over the lattice's, from the start to `a`."""
        box, first = self._run.simulation, self._origin.a
        a = min(max(a, first), 1.0)
        if a not in self._amplitudes:
            side, engine = (
                min(box.particles // 2 * 2, _SAMPLED),
                self._origin.engine or self._engine,
            )
            modes = lattice_modes(self._run.response, box.spacing_Mpc_h, side, first, a, engine)
            self._amplitudes[a] = modes.amplitude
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

    def _box_step(self, a: float) -> float:
        box, longest = self._run.simulation, self._record.step if self._record else BOX_STEP
        cell = box.box_Mpc_h / force_cells(box, bool(self._run.origin.lattice_a))
        return BoxSteps.for_cell(longest, cell).length(a) if self._present else longest

    def _floor(self, a: float) -> float:
        """The error that no linear correction removes, over (k/k_Nyquist)²."""
        box, sigma = self._run.simulation, self.clustering.sigma(a)
        if "box" not in (self._engine, self._origin.engine):
            return 0.008 + 0.07 * min(sigma / 0.8, 1)
        sharpened = self._present and self._origin.lattice_a
        haloes = 0.11 * (sigma / (2.0 if sharpened else 1.7)) ** 4  # that the mesh does not resolve
        if self._origin.lattice_a:
            return 0.008 + max(0.11 * min(sigma / 0.8, 1), haloes)
        plain = 0.8 if box.particles % box.mesh else 4 * (box.particles / box.mesh) ** 2
        return max(plain, haloes)

    def error(self, a: float, k: Array) -> Array:
        """An estimate from above of the relative error of P_cb over `excess`."""
        box, clustering, first = self._run.simulation, self.clustering, self._origin.a
        error = np.abs(self._on_lattice(a, k) / self.excess(a, k) - 1)
        error += self._floor(a) * (k / self.k_nyquist) ** 2
        # What the start lacks of the next order decays by one power of the growth for each order.
        order = 2 if box.initial_conditions == "2lpt" else 1
        nonlinear = np.full_like(k, 1.2 * (clustering.sigma(first) / clustering.sigma(a)) ** order)
        if self._engine == "gadget":
            nonlinear += (k * box.softening) ** 2
            error += 0.15 * box.max_step**2 * max(np.log(a / first), 0)
        else:
            nonlinear += (k * self._box_step(a)) ** 2 * (2 + 0.35 * clustering.sigma(a) ** 3)
        return np.asarray(error + nonlinear * np.minimum(clustering.power_per_ln_k(a, k), 1))

    def reach(self, a: float) -> float:
        """The k in h/Mpc up to which the error is within the tolerance."""
        k = self.k_nyquist * np.geomspace(1e-3, 1, 700)
        good = np.logical_and.accumulate(self.error(a, k) <= TOLERANCE)
        return float(k[good][-1]) if good.any() else 0.0


def describe(run: Run) -> str:
    """The start, the correction and the range of trust, as `make-params` prints them."""
    target, planned = run.origin.lattice_a, BoxRecord(BOX_STEP, MAKE_ICS)
    trusts = Trust(run, "gadget"), Trust(run, "box", record=planned)
    correction = f"is exact at z = {redshift(target):.3g}" if target else "is off"
    shown = sorted({round(n * (len(run.outputs) - 1) / 7) for n in range(8)})
    lines = [
        f"It starts at z = {redshift(run.a_start):.4g}, and the lattice correction {correction}.",
        "Its resolution gives P_cb to 1 % up to these k, in h/Mpc:",
        f"{'z':>8}{'Gadget-4':>10}{'box':>8}",
    ]
    for a in np.array(run.outputs)[shown].tolist():
        gadget, box = (each.reach(a) for each in trusts)
        lines.append(f"{redshift(a):8.3g}{gadget:10.2g}{box:8.2g}")
    return "\n".join(lines)

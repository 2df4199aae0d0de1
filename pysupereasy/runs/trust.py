"""What a run's resolution does to its spectra, and how far they can be trusted."""

import numpy as np

from ..linear.lattice_modes import Engine, lattice_modes, mean_power
from ..support.arrays import Array
from .resolution import LEAVING, Clustering
from .results import redshift
from .run import Origin, Run

TOLERANCE = 0.01
_SAMPLED = 48  # particles a side; the lattice's modes depend only on k over the Nyquist frequency


class Trust:
    """The errors of P_cb against a converged run with the same phases, for one engine."""

    def __init__(self, run: Run, engine: Engine, origin: Origin | None = None) -> None:
        self._run, self._engine, self._origin = run, engine, origin or run.origin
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
        """P_cb over a fluid's, if the particles stay on their lattice until `a`."""
        amplitude = self._amplitude(self._origin.lattice_a) / self._amplitude(a)
        return mean_power(amplitude, k / self.k_nyquist)

    def excess(self, a: float, k: Array) -> Array:
        """The factor by which the correction has raised P_cb, until the time when it is exact."""
        return self._on_lattice(a, k) if a < self._origin.lattice_a else np.ones_like(k)

    def error(self, a: float, k: Array) -> Array:
        """A bound on the relative error of P_cb over `excess`."""
        on_lattice = self._on_lattice(min(a, self.clustering.reaches(LEAVING)), k)
        return np.abs(on_lattice / self.excess(a, k) - 1)

    def reach(self, a: float) -> float:
        """The k in h/Mpc up to which the error is within the tolerance."""
        k = self.k_nyquist * np.geomspace(1e-3, 1, 700)
        good = np.logical_and.accumulate(self.error(a, k) <= TOLERANCE)
        return float(k[good][-1]) if good.any() else 0.0


def describe(run: Run) -> str:
    """The start, the correction and the range of trust, as `make-params` prints them."""
    target, trusts = run.origin.lattice_a, (Trust(run, "gadget"), Trust(run, "box"))
    correction = f"is exact at z = {redshift(target):.3g}" if target else "is off"
    shown = np.unique(np.linspace(0, len(run.outputs) - 1, 8).round().astype(int))
    lines = [
        f"It starts at z = {redshift(run.a_start):.4g}, and the lattice correction {correction}.",
        "Its resolution gives P_cb to 1 % up to these k, in h/Mpc:",
        f"{'z':>8}{'Gadget-4':>10}{'box':>8}",
    ]
    for a in np.array(run.outputs)[shown].tolist():
        gadget, box = (each.reach(a) for each in trusts)
        lines.append(f"{redshift(a):8.3g}{gadget:10.2g}{box:8.2g}")
    return "\n".join(lines)

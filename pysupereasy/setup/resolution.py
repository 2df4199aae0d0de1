"""What follows from a run's particle spacing: its mesh, start and lattice correction."""

import numpy as np

from ..linear.response import Response
from ..schema.settings import Simulation
from ..support import calibration
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..transfer.power import LinearPower

_LATEST_START = 0.17  # the σ above which a default start is moved to an earlier one


def fitting_mesh(particles: int, mesh: int) -> int:
    """The nearest even multiple or divisor of the particles. Any other beats with the lattice."""
    sizes = [particles * n for n in range(1, mesh // particles + 3)]
    sizes += [size for size in range(8, particles) if particles % size == 0]
    even = [size for size in sizes if size % 2 == 0 and size <= max(32768, 2 * particles)]
    return min(even, key=lambda size: abs(np.log(size / mesh)))


def with_fitting_mesh(simulation: Simulation) -> Simulation:
    mesh = fitting_mesh(simulation.particles, simulation.mesh)
    if mesh == simulation.mesh:
        return simulation
    if mesh > 32768:
        raise InputError(
            f"simulation.particles: no mesh of at most 32768 fits {simulation.particles}"
        )
    warn(
        f"simulation.mesh: the run uses {mesh} in place of {simulation.mesh}, as the mesh must be "
        f"even, and fit the lattice of {simulation.particles} particles or the two would beat"
    )
    return simulation.replace(mesh=mesh)


class Clustering:
    """How strongly the modes of a lattice have grown, in linear theory."""

    def __init__(self, response: Response, power: LinearPower, spacing_Mpc_h: float) -> None:
        self.k_nyquist = np.pi / spacing_Mpc_h
        k = self.k_nyquist * np.geomspace(1e-3, 1, 300)
        today = np.exp(np.interp(np.log(k), np.log(power.k), np.log(power.P_cb)))
        per_ln_k = k**3 * today / (2 * np.pi**2)
        self._ln_a = np.linspace(np.log(1e-3), 0, 70)
        # Most of the variance lies near half the Nyquist frequency.
        z = np.minimum(np.expm1(-self._ln_a), 999)
        self._ln_growth = np.log(response.solve(z, k[-1] / 2).growth_cb[:, 0])
        self._sigma = float(np.sqrt(np.trapezoid(per_ln_k, np.log(k))))
        self._k, self._today, self._per_ln_k = k, today, np.maximum.accumulate(per_ln_k)

    def _growth(self, a: float) -> float:
        return float(np.exp(np.interp(np.log(a), self._ln_a, self._ln_growth)))

    def sigma(self, a: float) -> float:
        """The density's r.m.s. in the modes below the Nyquist frequency."""
        return self._sigma * self._growth(a)

    def reaches(self, sigma: float) -> float:
        """The scale factor at which it does, from 0.001 to 1."""
        return float(np.exp(np.interp(np.log(sigma / self._sigma), self._ln_growth, self._ln_a)))

    def time_on_lattice(self, a: float) -> float:
        """When a perfect lattice has lost as much growth as the real one has by `a`.

        Particles leave their lattice by degrees, as σ nears 1.
        """
        ln_growth = (
            np.log(self._growth(a)) - np.log1p((self.sigma(a) / calibration.LEAVING_SIGMA) ** 3) / 3
        )
        return min(a, float(np.exp(np.interp(ln_growth, self._ln_growth, self._ln_a))))

    def displacement(self, a: float, k_min: float) -> float:
        """The r.m.s. distance in Mpc/h along one axis by which modes above k_min move particles."""
        inside = self._k >= k_min
        variance = np.trapezoid(self._today[inside], self._k[inside]) / (6 * np.pi**2)
        return float(np.sqrt(variance)) * self._growth(a)

    def displacements(self, a: float, k_min: Array) -> Array:
        """The same for many."""
        nodes = self._k[::10]
        return np.asarray(np.interp(k_min, nodes, [self.displacement(a, each) for each in nodes]))

    def power(self, a: float, k: Array) -> Array:
        """P_cb, up to the Nyquist frequency."""
        return np.asarray(np.interp(k, self._k, self._today) * self._growth(a) ** 2)

    def power_per_ln_k(self, a: float, k: Array) -> Array:
        """Δ², likewise. Past a cut-off it stays at its peak, whose collapse fills those scales."""
        return np.asarray(np.interp(k, self._k, self._per_ln_k) * self._growth(a) ** 2)

    def has_dissolved(self, a: float) -> bool:
        """Whether the Nyquist frequency is non-linear, so that matter has power beyond it."""
        return bool(self.power_per_ln_k(a, self._k[-1:])[0] >= 1)


def with_linear_start(simulation: Simulation, clustering: Clustering) -> Simulation:
    """With its start stated: an earlier one than the default if the model clusters strongly."""
    start = simulation.starting_by(1 / clustering.reaches(_LATEST_START) - 1).start_redshift
    return simulation.replace(start_redshift=start)


def _obstacle(simulation: Simulation) -> str | None:
    options = {option.partition("=")[0] for option in simulation.gadget_options}
    if "GENERATE_GAS_IN_ICS" in options:
        return "gas and dark matter form two lattices, which have other modes"
    if simulation.is_zoom:
        return "its initial conditions are ready-made"
    if simulation.gadget_parameters.get("SphereMode", 1) not in (1, "1"):
        return "its initial modes go past the Nyquist frequency"
    return None


def favoured_output(simulation: Simulation) -> float:
    """The redshift of the output that the default correction makes exact."""
    return max(
        (z for z in simulation.output_redshifts if z <= 1), default=min(simulation.output_redshifts)
    )


def lattice_target(simulation: Simulation, clustering: Clustering) -> float:
    """The scale factor at which the correction is exact, or 0 for none."""
    if not simulation.lattice_correction:
        return 0.0
    if obstacle := _obstacle(simulation):
        if simulation.lattice_redshift is not None:
            raise InputError(
                f"simulation.lattice_redshift: the run can have no correction, as {obstacle}"
            )
        warn(
            f"the run has no lattice correction, as {obstacle}; lattice_correction = false says so"
        )
        return 0.0
    if simulation.lattice_redshift is not None:
        return 1 / (1 + simulation.lattice_redshift)
    exact_at = clustering.time_on_lattice(1 / (1 + favoured_output(simulation)))
    return max(exact_at, 1 / (1 + simulation.start_redshift))

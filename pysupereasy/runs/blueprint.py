"""What one run folder is to do, worked out once from its model."""

from dataclasses import dataclass, replace
from functools import cached_property

from ..cosmology.flows import Flows, response_flows
from ..cosmology.universe import Universe, with_hubble
from ..linear.response import Response
from ..schema.model import Model, simulation_of
from ..schema.settings import Simulation
from ..support.errors import InputError, warn
from ..transfer.power import LinearPower
from .resolution import Clustering, lattice_target, with_fitting_mesh, with_linear_start
from .run import Origin

HOT_TYPES = range(2, 6)


def hot_id_offset(model: Model) -> int:
    """Hot IDs follow those of cold matter and gas, from a multiple of the size of a hot set."""
    assert model.hybrid is not None
    size = model.hybrid.particles**3
    return size * -(-2 * simulation_of(model).particles ** 3 // size)


@dataclass(frozen=True, eq=False)
class Blueprint:
    """The `slow` slowest flows are particles if `converted`, or will be in a later folder."""

    model: Model
    universe: Universe
    flows: Flows
    slow: int
    converted: bool
    a_start: float
    redshifts: list[float]
    origin: Origin

    @classmethod
    def of(cls, model: Model) -> "Blueprint":
        """The model's first folder."""
        model = with_hubble(model)  # the folder must open without CLASS
        model = model.replace(simulation=with_fitting_mesh(simulation_of(model)))
        simulation, universe, hybrid = simulation_of(model), Universe.of(model), model.hybrid
        flows, slow = response_flows(model, universe)
        if hybrid and hybrid.scheme == "flows" and slow > len(HOT_TYPES):
            raise InputError(
                f"hybrid.max_speed_km_s: {slow} flows are below it, but Gadget-4 has "
                f"{len(HOT_TYPES)} types for them; use binning = 'gauss-laguerre' or scheme = 'cut'"
            )
        if hybrid and hybrid.scheme != "delta-f" and not slow:
            warn("hybrid.max_speed_km_s: no hot matter is slower, so this is a plain run")
        redshifts = list(simulation.output_redshifts)
        later = hybrid.redshift if hybrid and slow else None
        if later is not None:
            redshifts = [later, *(z for z in redshifts if z > later)]
        a_start = 1 / (1 + simulation.start_redshift)
        converted = slow > 0 and later is None
        return cls(model, universe, flows, slow, converted, a_start, redshifts, Origin(a_start))

    def settled(self, power: LinearPower) -> "Blueprint":
        """With the start and the lattice correction that suit this spectrum."""
        clustering = Clustering(self.response, power, self.simulation.spacing_Mpc_h)
        box = with_linear_start(self.simulation, clustering)
        origin = Origin(1 / (1 + box.start_redshift), lattice_target(box, clustering))
        model = self.model.replace(simulation=box)
        return replace(self, model=model, a_start=origin.a, origin=origin)

    @property
    def simulation(self) -> Simulation:
        return simulation_of(self.model)

    @cached_property
    def response(self) -> Response:
        """Of all flows, the slow ones included."""
        return Response.build(self.universe, self.model.response, self.flows)

    @property
    def needs_ics(self) -> bool:
        """NGENIC makes no hot particles, and cannot draw the modes of an odd lattice."""
        return self.converted or self.simulation.particles % 2 == 1

    @property
    def outputs(self) -> list[float]:
        """Rising scale factors."""
        return sorted({1 / (1 + z) for z in self.redshifts})

    @property
    def _hot_particles(self) -> int:
        hybrid = self.model.hybrid
        if not (hybrid and self.slow):
            return 0
        return (1 if hybrid.scheme == "cut" else self.slow) * hybrid.particles**3

    @property
    def particle_count(self) -> int:
        return self.simulation.particles**3 + self._hot_particles * self.converted

    @property
    def largest_id(self) -> int:
        """Of later folders too, which share the binary."""
        if self._hot_particles:
            return hot_id_offset(self.model) + self._hot_particles
        return 2 * self.simulation.particles**3

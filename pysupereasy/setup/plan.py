"""All that a run follows from: its settled model, response table, linear spectrum and outputs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..cosmology.flows import Flows, response_flows
from ..cosmology.universe import Universe, with_hubble
from ..linear.marker_table import MarkerPlan, noise_history
from ..linear.mesh import Mesh
from ..linear.response import Response
from ..linear.smooth import SmoothSolution
from ..linear.table_file import ResponseTable, SlowRelics, format_table
from ..particles.sets import HOT_TYPES
from ..schema.model import Model, simulation_of
from ..support import limits
from ..support.arrays import Array
from ..support.columns import format_csv
from ..support.errors import InputError, warn
from ..transfer.power import LinearPower
from .advice import warn_of_unfit_box
from .back_scaling import back_scale
from .hot_errors import HotErrors, Sample, amplitude_of
from .joining import Matter, divide
from .resolution import Clustering, lattice_target, with_fitting_mesh, with_linear_start
from .schedule import marker_share_in, schedule_of

Engine = Literal["gadget", "box"]
_FINE_BINS = 512  # for the baryon oscillations in a head start


def redshift(a: float) -> float:
    """Gadget-4 ends a rounding error away from a = 1."""
    return 1 / a - 1 if a < 1 - 1e-12 else 0.0


@dataclass(frozen=True)
class Origin:
    """How the cold particles began, which in a continued run was in an earlier folder.

    Attributes:
        a: The scale factor at which they stood on their lattice.
        lattice_a: That at which the lattice correction is exact, or 0 without one.
        engine: In a continued run, the engine that brought them here.
        phases: In a continued run, what drew their modes.
        box_version: In a run continued from the built-in box, the version that sets its force.
    """

    a: float
    lattice_a: float = 0.0
    engine: Engine | None = None
    phases: str | None = None
    box_version: int | None = None


@dataclass(eq=False, repr=False)
class Setup:
    """A run from its start to its end, or to where its `slow` slowest flows become particles.

    It holds its tables as a folder would, so that both give the same numbers to the last bit.
    """

    model: Model
    flows: Flows
    slow: int
    outputs: list[float]
    origin: Origin
    table: ResponseTable
    linear_csv: str
    A_s: float | None
    joined_km_s: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        self.simulation, self.a_start = simulation_of(self.model), self.table["a_start"]
        self.converted = self.slow if self.table["Omega_converted"] else 0
        self.markers = int(self.table["markers"]) ** 3

    @cached_property
    def matter(self) -> Matter:
        """Which of the model's relics have joined the cold particles."""
        amendments = self.table.response.match, self.table.response.pressure
        return Matter(Universe.of(self.model), self.joined_km_s, *amendments)

    @property
    def universe(self) -> Universe:
        """The species and densities, with what has joined the particles as part of "cb"."""
        return self.matter.universe

    @cached_property
    def response(self) -> Response:
        """That of all flows, those that are particles here included."""
        if not self.converted:
            return self.table.response
        return self.matter.response(self.model.response, self.flows)

    @property
    def exact(self) -> Response:
        """Linear theory, whatever the model's own method."""
        return self.matter.exact

    @cached_property
    def linear(self) -> dict[str, Array]:
        """Columns `k` in h/Mpc; `P_cb`, `P_m` and `P_cb_start` in (Mpc/h)³; `growth_rate_start`."""
        header, *rows = self.linear_csv.splitlines()
        return dict(zip(header.split(","), np.loadtxt(rows, delimiter=",").T.copy(), strict=True))

    @property
    def linear_power(self) -> LinearPower:
        """The linear spectra today."""
        linear = self.linear
        return LinearPower(linear["k"], linear["P_cb"], linear["P_m"], self.A_s)

    def linear_at(self, column: str, k: Array) -> Array:
        """A column of `linear` at k in h/Mpc, interpolated as NGENIC does; NaN outside it."""
        logs = np.log(self.linear["k"]), np.log(self.linear[column])
        return np.exp(np.interp(np.log(k), *logs, left=np.nan, right=np.nan))

    def new_mesh(self, response: Response | None = None) -> Mesh:
        """A mesh of this run's size, not yet updated, for its own response or another."""
        sizes = self.simulation.box_Mpc_h, self.simulation.mesh, self.simulation.particles
        return Mesh(response or self.table.response, *sizes)

    @cached_property
    def clustering(self) -> Clustering:
        """How strongly the modes of its lattice grow."""
        return Clustering(self.response, self.linear_power, self.simulation.spacing_Mpc_h)

    @cached_property
    def hot_errors(self) -> HotErrors:
        """What its hot matter adds to the errors of its spectra."""
        sample, hybrid, box_Mpc_h = None, self.model.hybrid, self.simulation.box_Mpc_h
        if self.markers:
            (F, g), (_, ceilings), (Omega, speed) = (
                np.array(self.table.block(f"marker_{name}")).T
                for name in ("distribution", "ceilings", "flows")
            )
            noise = noise_history(F, g, ceilings, amplitude_of(self.linear_power))
            sample = Sample.of(self.model, self.response, Flows(speed, Omega), self.a_start, noise)
        elif self.converted and hybrid:
            sample = Sample.of(
                self.model, self.response, self.flows[: self.converted], self.a_start
            )
        return HotErrors(self.table.response, self.clustering, box_Mpc_h, sample)

    def marker_share(self, a: float, k: Array) -> Array:
        """How much of what the markers add to linear response is in the force and in P_m."""
        return marker_share_in(self.table.schedule, a, k)

    def method_error(self, a: float, k: Array) -> Array:
        """Of the linear P_m, for the methods that interpolate."""
        if self.response.method in ("mflr", "none"):
            return np.zeros_like(k)
        z = min(redshift(a), 999)
        ours, exact = (SmoothSolution(x, z, self.linear["k"]) for x in (self.response, self.exact))
        ratios = [ours.at(name, k) / exact.at(name, k) for name in ("growth_cb", "m_over_cb")]
        return np.asarray(np.nan_to_num(np.abs(np.prod(ratios, axis=0) ** 2 - 1)))

    @property
    def needs_ics(self) -> bool:
        """Whether NGENIC cannot start it: that makes no hot particles, and no odd lattice."""
        return self.converted > 0 or self.simulation.particles % 2 == 1

    @property
    def hot_ids(self) -> range:
        """Of its hot particles, now or later. They follow those of cold matter and gas."""
        hybrid, before = self.model.hybrid, 2 * self.simulation.particles**3
        if not (hybrid and self.slow):
            return range(before + 1, before + 1)
        size = hybrid.particles**3
        first = size * -(-before // size) + 1
        return range(first, first + size * (1 if hybrid.scheme == "cut" else self.slow))

    @property
    def particle_count(self) -> int:
        """Of cold and hot particles."""
        return self.simulation.particles**3 + len(self.hot_ids) * bool(self.converted)


def require_size(model: Model, limit: int, purpose: str, hot: bool) -> None:
    sizes = {"simulation": simulation_of(model), "hybrid": model.hybrid if hot else None}
    for name, section in sizes.items():
        if section and (size := section.particles) > limit:
            raise InputError(
                f"{name}.particles is {size}, but {purpose} takes at most {limit}; use Gadget-4"
            )


def _tabulated(model: Model, matter: Matter, origin: Origin, a: float, power: LinearPower) -> Setup:
    """From the scale factor `a`, which is after the origin's in a continued run."""
    universe = matter.universe
    hybrid, redshifts = model.hybrid, simulation_of(model).output_redshifts
    flows, slow = response_flows(model, universe)
    switch = hybrid.redshift if hybrid and slow else None
    if switch is not None:
        before = [switch, *(z for z in redshifts if z > switch)]
        redshifts = [z for z in redshifts if z < switch] if origin.engine else before
    converted = slow if switch is None or origin.engine else 0
    markers = MarkerPlan.of(model, universe, amplitude_of(power))
    response = matter.response(model.response, flows)
    start, columns = back_scale(response, power, a)
    if origin.engine is None:  # a continued run has left its lattice
        start = replace(start, lattice_a=origin.lattice_a)
    schedule = schedule_of(model, response, power, markers, origin.a, origin.lattice_a)
    plain = matter.match is None and schedule is None
    relics = None if plain else SlowRelics(matter.match, matter.pressure, schedule)
    text = format_table(universe, model.response, flows, converted, start, markers, relics)
    table, outputs = ResponseTable.parse(text.encode()), sorted({1 / (1 + z) for z in redshifts})
    linear = format_csv(columns)
    return Setup(model, flows, slow, outputs, origin, table, linear, power.A_s, matter.joined_km_s)


def set_up(model: Model) -> Setup:
    """With the mesh, start and lattice correction that suit the model."""
    model = with_hubble(model)  # a folder must open without CLASS
    simulation = with_fitting_mesh(simulation_of(model))
    k_max = 1.01 * np.pi * simulation.particles / simulation.box_Mpc_h
    matter = divide(model, Universe.of(model), k_max)
    universe = matter.universe
    if matter.match is not None and "k_bins" not in model.response.model_fields_set:
        model = model.replace(response=model.response.replace(k_bins=_FINE_BINS))
    (flows, slow), hybrid = response_flows(model, universe), model.hybrid
    if hybrid and hybrid.scheme == "flows" and slow > len(HOT_TYPES):
        raise InputError(
            f"hybrid.max_speed_km_s: {slow} flows are below it, but Gadget-4 has "
            f"{len(HOT_TYPES)} types for them; use binning = 'gauss-laguerre' or scheme = 'cut'"
        )
    if hybrid and slow and max(simulation.particles, hybrid.particles) > limits.ICS_PARTICLES:
        raise InputError(
            f"hybrid.scheme: '{hybrid.scheme}' needs make-ics or convert, which take at most "
            f"{limits.ICS_PARTICLES} cold or hot particles a side; scheme = 'delta-f' has no limit"
        )
    if simulation.particles % 2 and simulation.particles > limits.ICS_PARTICLES:
        raise InputError(
            f"simulation.particles: an odd number needs make-ics, which takes at most "
            f"{limits.ICS_PARTICLES} a side; choose {simulation.particles + 1}"
        )
    if hybrid and hybrid.scheme != "delta-f" and not slow:
        warn("hybrid.max_speed_km_s: no hot matter is slower, so this is a plain run")
    simulation = simulation_of(model.replace(simulation=simulation))  # which may move its start
    response = matter.response(model.response, flows)
    warn_of_unfit_box(simulation, response)
    power = matter.power(k_max)
    clustering = Clustering(response, power, simulation.spacing_Mpc_h)
    simulation = with_linear_start(simulation, clustering)
    origin = Origin(1 / (1 + simulation.start_redshift), lattice_target(simulation, clustering))
    return _tabulated(model.replace(simulation=simulation), matter, origin, origin.a, power)


def continued(setup: Setup, origin: Origin, a: float) -> Setup:
    """What goes on from `a`, with the slow flows as particles."""
    return _tabulated(setup.model, setup.matter, origin, a, setup.linear_power)

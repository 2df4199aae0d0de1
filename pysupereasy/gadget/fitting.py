"""The mesh and precision with which a run is fastest on the nodes that it has."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from ..schema.accuracy import CELLS
from ..schema.settings import Simulation
from ..setup.plan import Setup
from ..support.errors import InputError
from .memory import Load
from .options import GAS, ZOOM, parse_options
from .resources import USABLE, Job, Layout, least_layout, shortfall
from .run_files import Plan, planned_load

# CPU times by mesh cells a particle, from `python -m benchmarks.lean` at a spacing of 1 Mpc/h.
# Precision does not matter.
MESH_COSTS = {CELLS: 1.0, 3: 1.1, 2: 1.5}
_KEYS = frozenset(["mesh", "precision"])


@dataclass(frozen=True)
class _Choice:
    simulation: Simulation
    cost: float
    layout: Layout

    @property
    def time(self) -> float:
        return self.cost / self.layout.working

    def __str__(self) -> str:
        lean = " with LEAN" * ("LEAN" in self.simulation.gadget_options)
        return f'mesh = {self.simulation.mesh} and precision = "{self.simulation.precision}"{lean}'

    @property
    def size(self) -> str:
        ranks, nodes = self.layout.ranks, self.layout.nodes
        return f"{ranks} ranks on {nodes} node{'s' * (nodes > 1)}"


def _settings(plan: Plan, stated: set[str]) -> Iterator[tuple[Simulation, float]]:
    """All that keep the accuracy and the stated keys, with their costs. LEAN saves little."""
    given, options = plan.simulation, parse_options(plan.simulation.gadget_options)
    is_special = bool(options.keys() & {ZOOM, GAS})  # their needs have not been measured
    meshes = {n * given.particles: cost for n, cost in MESH_COSTS.items()}
    if given.accuracy != "fast":  # two cells change P_cb by as much as that level does
        del meshes[2 * given.particles]
    meshes = {mesh: cost for mesh, cost in meshes.items() if mesh % 2 == 0 and mesh <= 32768}
    if "mesh" in stated or is_special or not meshes:
        meshes = {given.mesh: 1.0}
    precisions = ["double", "single"]
    is_exacting = given.accuracy == "reference" or any("DOUBLEPRECISION" in x for x in options)
    if "precision" in stated or is_special or is_exacting:
        precisions = [given.precision]
    is_plain = not (plan.hybrid or plan.markers or options.keys() - {"FOF"})
    extras = [(), ("LEAN",)] if is_plain else [()]
    for more, mesh, precision in product(extras, meshes, precisions):
        keys = {"mesh": mesh, "precision": precision}
        simulation = given.replace(**keys, gadget_options=(*given.gadget_options, *more))
        yield simulation, meshes[mesh]


def _choices(plan: Plan, load: Load, job: Job, stated: set[str]) -> list[_Choice]:
    """Those that fit, fastest first."""
    found = []
    for simulation, cost in _settings(plan, stated):
        if layout := least_layout(replace(plan, simulation=simulation).options, load, job):
            found.append(_Choice(simulation, cost, layout))
    return sorted(found, key=lambda each: each.time)


def _leaner(plan: Plan, load: Load, job: Job) -> str:
    """For a run that takes as many nodes as it needs."""
    given, usual = plan.simulation, least_layout(plan.options, load, job)
    if usual is None or usual.nodes == 1:
        return ""
    choices = [
        each
        for each in _choices(plan, load, job, set())
        if each.simulation.gadget_options == given.gadget_options
    ]
    keys = given.mesh, given.precision
    own = next((x for x in choices if (x.simulation.mesh, x.simulation.precision) == keys), None)
    lean = min(choices, key=lambda each: each.layout.ranks, default=None)
    if not (own and lean and lean.layout.nodes < usual.nodes):
        return ""
    return (
        f"With {lean}, it would need only {lean.size}, for about {lean.cost / own.cost:.2g} times "
        "the CPU time. --nodes and --memory-per-node choose for you."
    )


def _refusal(plan: Plan, load: Load, job: Job, stated: set[str]) -> str:
    def fewest(keys: set[str]) -> Layout | None:
        found = [x.layout for x in _choices(plan, load, replace(job, nodes=None, ranks=None), keys)]
        return min(found, key=lambda each: each.nodes, default=None)

    held, free, text = fewest(stated), fewest(set()), ""
    if held and free and free.nodes < held.nodes:
        text = f", or {free.nodes} if the model does not state {' or '.join(sorted(stated))}"
    return shortfall(job, held) + text


def fitted(setup: Setup, job: Job) -> tuple[Simulation, str]:
    """With what a user should know of the choice. Hybrid runs leave room for particles to come."""
    stated, plan = setup.simulation.model_fields_set & _KEYS, Plan.of(setup)
    load = planned_load(plan, setup, setup.simulation.particles**3 + len(setup.hot_ids))
    if not (job.nodes or (job.ranks and job.memory_per_node_GiB)):
        return setup.simulation, "" if job.ranks else _leaner(plan, load, job)
    if not (choices := _choices(plan, load, job, stated)):
        raise InputError(_refusal(plan, load, job, stated))
    best, roomy = choices[0], _choices(plan, load, replace(job, memory_per_node_GiB=1e5), stated)
    ideal = min(roomy, key=lambda x: (x.time, len(x.simulation.gadget_options), x.layout.node_MiB))
    text = f"It has {best}, for {best.size}. "
    if ideal.time >= best.time:
        return best.simulation, text + "More memory would not make it faster."
    GiB = math.ceil(ideal.layout.node_MiB / USABLE / 1024)
    return best.simulation, (
        f"{text}Nodes of {GiB} GiB would allow {ideal} for {ideal.layout.ranks} ranks, and take "
        f"about {ideal.time / best.time:.2g} of the time."
    )

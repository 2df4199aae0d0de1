"""The mesh and precision with which a run is fastest on the nodes that it has."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..schema.accuracy import CELLS
from ..schema.settings import Simulation
from ..setup.plan import Setup
from .options import GAS, ZOOM, option_faults, parse_options
from .resources import USABLE, Job, Layout, least_layout
from .run_files import Plan, planned_load

# The CPU time by mesh cells a particle and precision, from `python -m benchmarks.lean`.
COSTS = {
    (4, "double"): 1.0,
    (4, "single"): 1.0,
    (3, "double"): 1.1,
    (3, "single"): 1.1,
    (2, "double"): 1.5,
    (2, "single"): 1.5,
}


@dataclass(frozen=True)
class Choice:
    simulation: Simulation
    cost: float
    layout: Layout

    @property
    def time(self) -> float:
        return self.cost / self.layout.working

    def __str__(self) -> str:
        lean = " with LEAN" * ("LEAN" in self.simulation.gadget_options)
        return f'mesh = {self.simulation.mesh} and precision = "{self.simulation.precision}"{lean}'


def _settings(plan: Plan) -> Iterator[tuple[Simulation, float]]:
    """All that keep the accuracy and the stated keys, with their costs. LEAN saves little."""
    given = plan.simulation
    stated, options = given.model_fields_set, parse_options(given.gadget_options)
    if options.keys() & {ZOOM, GAS}:  # whose needs have not been measured
        stated = stated | {"mesh", "precision"}
    if given.accuracy == "reference" or options.keys() & {
        "DOUBLEPRECISION",
        "DOUBLEPRECISION_FFTW",
    }:
        stated = stated | {"precision"}
    lean = not option_faults(plan.options | {"LEAN": ""}, 0, plan.hybrid, False)
    for more in [(), ("LEAN",)][: 1 + (lean and "LEAN" not in options)]:
        for (cells, precision), cost in COSTS.items():
            mesh = cells * given.particles
            if "mesh" in stated or given.mesh < CELLS * given.particles:
                mesh, cost = given.mesh, COSTS[CELLS, precision]
            if mesh % 2 == 0 and ("precision" not in stated or precision == given.precision):
                keys = {"gadget_options": (*given.gadget_options, *more)} if more else {}
                yield given.replace(mesh=mesh, precision=precision, **keys), cost


def _choices(setup: Setup, job: Job) -> list[Choice]:
    """Those that fit, fastest first. A hybrid run leaves room for the particles that are to come."""
    plan, found = Plan.of(setup), []
    load = planned_load(plan, setup, setup.simulation.particles**3 + len(setup.hot_ids))
    for simulation, cost in _settings(plan):
        if layout := least_layout(replace(plan, simulation=simulation).options, load, job):
            found.append(Choice(simulation, cost, layout))
    return sorted(found, key=lambda each: each.time if job.nodes or job.ranks else each.cost)


def _nodes(layout: Layout) -> str:
    return f"{layout.ranks} ranks on {layout.nodes} node{'s' * (layout.nodes > 1)}"


def _leaner(setup: Setup, job: Job) -> str:
    """For a run that takes as many nodes as it needs."""
    choices, given = _choices(setup, job), setup.simulation
    own = [
        x
        for x in choices
        if (x.simulation.mesh, x.simulation.precision) == (given.mesh, given.precision)
    ]
    if not own:
        return ""
    usual = [x for x in choices if x.simulation.gadget_options == given.gadget_options]
    lean = min(
        (each for each in usual if each.cost <= 1.4 * own[0].cost),
        key=lambda each: each.layout.ranks,
    )
    return (
        f"With {lean}, it would need only {_nodes(lean.layout)}, for about "
        f"{lean.cost / own[0].cost:.2g} times the CPU time. --nodes and --memory-per-node choose "
        "for you."
    ) * (lean.layout.nodes < own[0].layout.nodes)


def fitted(setup: Setup, job: Job) -> tuple[Simulation, str]:
    """With what a user should know of the choice. If nothing fits, it is the one that is nearest."""
    if not (job.nodes or (job.ranks and job.memory_per_node_GiB)):
        return setup.simulation, "" if job.ranks else _leaner(setup, job)
    if not (choices := _choices(setup, job)):
        free = _choices(setup, replace(job, nodes=None, ranks=None))
        least = min(free, key=lambda each: each.layout.nodes, default=None)
        return least.simulation if least else setup.simulation, ""
    best, ideal = choices[0], _choices(setup, replace(job, memory_per_node_GiB=1e5))[0]
    text = f"It has {best}, for {_nodes(best.layout)}. "
    if ideal.time >= best.time:
        return best.simulation, text + "More memory would not make it faster."
    GiB = math.ceil(ideal.layout.node_MiB / USABLE / 1024)
    return best.simulation, (
        f"{text}Nodes of {GiB} GiB would allow {ideal} for {ideal.layout.ranks} ranks, and take "
        f"about {ideal.time / best.time:.2g} of the time."
    )

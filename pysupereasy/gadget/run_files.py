"""Config.sh, param.txt, the output times and the job script."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from .. import __version__
from ..linear.table_file import ResponseTable
from ..schema.settings import Simulation
from ..setup.plan import Setup
from ..support.errors import InputError, warn
from ..support.templating import TEMPLATES
from ..support.text_input import read_rows, read_text
from .light_cones import CONES, Distances, LightCones, default_cone, default_maps, parse_cones
from .memory import Load
from .options import (
    BETWEEN_STEPS,
    EXACT,
    OLD_HEADER,
    REFUSED,
    ZOOM,
    Options,
    chosen_options,
    class_count,
    format_options,
    given_option_faults,
    marker_faults,
    option_faults,
    type_count,
)
from .parameters import (
    Parameters,
    conflicts,
    fixed_values,
    given_parameter_faults,
    given_parameters,
    parameter_rows,
)
from .parameters import set_parameter as set_parameter
from .resources import Job, Layout, plan_layout, rank_options
from .timeline import Timeline, output_faults

COOLING_TABLE = "cooling.txt"


@dataclass(frozen=True)
class Plan:
    """What one run folder is to do. A plan that Gadget-4 would fail on is refused."""

    simulation: Simulation
    outputs: list[float]  # rising scale factors
    largest_id: int
    ready_made_ics: bool
    hybrid: bool = False  # whether this folder or a later one has hot particles
    markers: bool = False

    @classmethod
    def of(cls, setup: Setup) -> "Plan":
        starts = setup.hot_ids.stop - 1, setup.needs_ics, setup.slow > 0, setup.markers > 0
        return cls(setup.simulation, setup.outputs, *starts)

    def __post_init__(self) -> None:
        simulation, options = self.simulation, self.options
        of_options = [
            *given_option_faults(simulation),
            *option_faults(options, self.largest_id, self.hybrid, self.from_file or self.hybrid),
            *(marker_faults(options) if self.markers else ()),
        ]
        if "LIGHTCONE" in options and self.outputs[-1] != 1:
            of_options.append(
                "LIGHTCONE puts the observer at the folder's last output, so output_redshifts "
                "must end at 0, with no hybrid.redshift before it"
            )
        if ZOOM in options and simulation.softening_Mpc_h is None:
            of_options.append(f"{ZOOM} needs softening_Mpc_h, that of the finest particles")
        _refuse(
            gadget_options=of_options, gadget_parameters=given_parameter_faults(simulation, options)
        )

    @property
    def options(self) -> Options:
        return chosen_options(self.simulation, self.largest_id)

    @property
    def from_file(self) -> bool:
        return self.ready_made_ics or ZOOM in self.options


def _refuse(**faults: Iterator[str] | list[str]) -> None:
    """Name all faults at once, by their keys of [simulation]."""
    texts = {key: "; ".join(each) for key, each in faults.items()}
    if parts := [f"simulation.{key}: {text}" for key, text in texts.items() if text]:
        raise InputError(". ".join(parts))


def end_of(simulation: Simulation, outputs: list[float], first: float) -> float:
    """The last scale factor. A run whose only output is its start still takes a step."""
    return (
        outputs[-1] if outputs[-1] > first * (1 + 1e-5) else first * math.exp(simulation.max_step)
    )


def cone_step(simulation: Simulation) -> float:
    """Roughly the shortest step in ln a once there are haloes, which sizes light-cone buffers."""
    return min(simulation.max_step, 0.045 * math.sqrt(simulation.softening))


def curvature_fault(options: Options, table: ResponseTable) -> str | None:
    if "LIGHTCONE" in options and table["Omega_k"] != 0:
        return f"LIGHTCONE takes distances in flat space, but Omega_k is {table['Omega_k']:g}"
    return None


def _light_cones(plan: Plan, table: ResponseTable) -> tuple[LightCones, Parameters, str]:
    """With the parameters that they need, and the text that defines those of particles."""
    simulation, options, given = plan.simulation, plan.options, given_parameters(plan.simulation)
    if fault := curvature_fault(options, table):
        _refuse(gadget_options=[fault])
    distances, values, text, cones = Distances(table), {}, "", []
    if "LIGHTCONE_MASSMAPS" in options:
        values = default_maps(simulation.box_Mpc_h, simulation.particles, distances)
    if "LIGHTCONE_PARTICLES" in options:
        source = given.get("LightConeDefinitionFile")
        text = read_text(source) if source else default_cone(simulation.box_Mpc_h, distances)
        text = re.sub(r"[#%].*", "", text)
        values["LightConeDefinitionFile"], cones = CONES, parse_cones(text, source)
    light_cones = LightCones(table, simulation.box_Mpc_h, options, values | given, cones)
    _refuse(gadget_parameters=light_cones.faults())
    return light_cones, values, text


def _cooling_table(source: str) -> str:
    rows = read_rows(source, 7).values
    if rows[0, 1] <= 0:
        raise InputError(f"{source} is no TreecoolFile: its first row has no ionising rate")
    return "".join(" ".join(f"{value:.9g}" for value in row) + "\n" for row in rows)


def _timeline(plan: Plan, table: ResponseTable) -> Timeline:
    simulation, first = plan.simulation, table["a_start"]
    last = end_of(simulation, plan.outputs, first)
    usual = min(simulation.max_step, math.log(last / first) / 1.9)
    return Timeline(first, last, float(simulation.gadget_parameters.get("MaxSizeTimestep", usual)))


def _parameter_text(
    plan: Plan, table: ResponseTable, job: Job, layout: Layout, more: Parameters
) -> str:
    simulation, options, timeline = plan.simulation, plan.options, _timeline(plan, table)
    return TEMPLATES.get_template("param.txt").render(
        fixed=fixed_values(simulation, table, timeline.last),
        table=table,
        options=options,
        types=type_count(options),
        classes=class_count(options),
        layout=layout,
        seconds=int(3600 * job.hours),
        max_step=timeline.max_step,
        softening=simulation.softening,
        tuning=simulation.tuning,
        ready_made_ics=plan.from_file,
        files=min(math.ceil(simulation.particles**3 / 2**25), layout.working),
        light_cones=more,
    )


def _job_script(plan: Plan, job: Job, layout: Layout, name: str) -> str:
    return TEMPLATES.get_template("job.sh").render(
        job=job,
        layout=layout,
        name=re.sub(r"[^A-Za-z0-9_.-]", "_", f"g4-{name}")[:60],
        minutes=math.ceil(60 * job.hours),
        trees="MERGERTREE" in plan.options and len(plan.outputs) > 1,
    )


def planned_load(plan: Plan, setup: Setup, particles: int) -> Load:
    cone_bytes = 0.0
    if "LIGHTCONE" in plan.options:
        cones = _light_cones(plan, setup.table)[0]
        cone_bytes = cones.memory_bytes(particles, cone_step(plan.simulation))
    # For a zoom this is a guess, until there are initial conditions.
    return Load.of(setup, particles * (2 if ZOOM in plan.options else 1), cone_bytes)


def gadget_files(
    plan: Plan, load: Load, table: ResponseTable, job: Job, name: str
) -> tuple[dict[str, str], Layout]:
    """The text of each file, and the ranks that they are for. `name` is that of the job."""
    simulation, options, given = plan.simulation, plan.options, given_parameters(plan.simulation)
    files, outputs, timeline = {}, plan.outputs, _timeline(plan, table)
    is_open = simulation.exact_output_times is None and BETWEEN_STEPS not in options
    if is_open and (times := timeline.on_time(outputs)):
        outputs, options = times, options | {EXACT: ""}
    more: Parameters = {}
    if OLD_HEADER in simulation.gadget_options:
        warn(f"Config.sh leaves out {OLD_HEADER}, as {REFUSED[OLD_HEADER]}")
    if "LIGHTCONE" in options:
        _, more, cones = _light_cones(plan, table)
        if cones:
            files[CONES], given["LightConeDefinitionFile"] = cones, CONES
    if "COOLING" in options:
        files[COOLING_TABLE] = _cooling_table(given["TreecoolFile"])
        given["TreecoolFile"] = COOLING_TABLE
    layout = plan_layout(options, load, job, int(float(given.get("MaxMemSize", 0))))
    options = rank_options(options, load.particles, layout.working, layout.helpers_per_node)

    text = _parameter_text(plan, table, job, layout, more)
    for key, value in given.items():
        text = set_parameter(text, key, value)
    values = dict(parameter_rows(text))
    late = ["TimeLimitCPU exceeds the job's hours"] * (
        float(values["TimeLimitCPU"]) > 3600 * job.hours
    )
    _refuse(
        gadget_parameters=[*conflicts(values, options), *late],
        output_redshifts=output_faults(outputs, options, timeline.max_step),
    )
    if not options.keys() & {EXACT, BETWEEN_STEPS}:
        timeline.warn_of_moved(outputs)
    return files | {
        "Config.sh": f"# Gadget-4's compile options, from pysupereasy {__version__}\n"
        + "".join(f"{option}\n" for option in format_options(options)),
        "param.txt": text,
        "outputs.txt": "".join(f"{a!r}\n" for a in outputs),
        "job.sh": _job_script(plan, job, layout, name),
    }, layout

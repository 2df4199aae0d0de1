"""Config.sh, param.txt, the output times and the job script."""

import math
import re
from dataclasses import dataclass

from .. import __version__
from ..linear.table_file import ResponseTable
from ..schema.settings import Simulation
from ..support import constants as c
from ..support.errors import InputError, warn
from ..support.templating import TEMPLATES
from .resources import Job, Layout

# The model decides these, and other files of the folder depend on them.
_OWN_OPTIONS = {
    "PMGRID",
    "NGENIC",
    "NGENIC_2LPT",
    "NGENIC_FIX_MODE_AMPLITUDES",
    "NGENIC_MIRROR_PHASES",
}
_OWN_PARAMETERS = {"BoxSize", "GridSize", "NSample", "Seed", "OutputDir", "SnapshotFileBase"}


@dataclass(frozen=True)
class Plan:
    """What one run folder is to do."""

    simulation: Simulation
    outputs: list[float]  # rising scale factors
    largest_id: int
    ready_made_ics: bool


def _options(plan: Plan, layout: Layout) -> list[str]:
    simulation = plan.simulation
    double = simulation.precision == "double"
    working = layout.ranks - layout.nodes * layout.helpers_per_node
    ours = {
        "SUPEREASY": True,
        "PERIODIC": True,
        "SELFGRAVITY": True,
        "RANDOMIZE_DOMAINCENTER": True,
        f"PMGRID={simulation.mesh}": True,
        "FFT_COLUMN_BASED": working > simulation.mesh,
        "NTYPES=6": True,
        "NSOFTCLASSES=1": True,
        "DOUBLEPRECISION=1": double,
        "DOUBLEPRECISION_FFTW": double,
        "POSITIONS_IN_64BIT" if double else "POSITIONS_IN_32BIT": True,
        "IDS_64BIT": plan.largest_id >= 2**32 - 1,
        "POWERSPEC_ON_OUTPUT": True,
        "OUTPUT_NON_SYNCHRONIZED_ALLOWED": simulation.exact_output_times,
        f"NGENIC={simulation.particles}": True,
        "CREATE_GRID": True,
        "NGENIC_2LPT": simulation.initial_conditions == "2lpt",
        "NGENIC_FIX_MODE_AMPLITUDES": simulation.fixed_amplitudes,
        "NGENIC_MIRROR_PHASES": simulation.paired_phases,
        f"NUMBER_OF_MPI_LISTENERS_PER_NODE={layout.helpers_per_node}": layout.helpers_per_node > 1,
    }
    theirs = {option.partition("=")[0]: option for option in simulation.gadget_options}
    for name in sorted(_OWN_OPTIONS & set(theirs)):
        raise InputError(f"simulation.gadget_options: {name} follows from the model's own keys")
    chosen = {option.partition("=")[0]: option for option, wanted in ours.items() if wanted}
    return list((chosen | theirs).values())


def _check_output_times(plan: Plan, first: float, last: float, max_step: float) -> None:
    """Gadget-4 moves each output to the nearest full step, unless told to interrupt steps."""
    if plan.simulation.exact_output_times:
        return
    span = math.log(last / first)
    step = span / 2 ** math.ceil(math.log2(span / max_step))
    for early, late in zip(plan.outputs, plan.outputs[1:], strict=False):
        if math.log(late / early) < max_step:
            raise InputError(
                f"simulation.output_redshifts: {1 / early - 1:g} and {1 / late - 1:g} are closer "
                "than max_step; lower it, or set exact_output_times = true"
            )
    actual = [first * math.exp(step * round(math.log(a / first) / step)) for a in plan.outputs]
    moved = [
        f"{1 / a - 1:.4g} to {1 / b - 1:.4g}"
        for a, b in zip(plan.outputs, actual, strict=True)
        if abs(b / a - 1) > 1e-4
    ]
    if moved:
        warn(
            f"Gadget-4 will move outputs onto its steps: z = {', '.join(moved[:4])}"
            f"{', ...' * (len(moved) > 4)}; exact_output_times = true prevents that"
        )


def gadget_files(
    plan: Plan, table: ResponseTable, job: Job, layout: Layout, name: str
) -> dict[str, str]:
    simulation, first = plan.simulation, table["a_start"]
    last = max(plan.outputs[-1], first * math.exp(simulation.max_step))
    max_step = min(simulation.max_step, math.log(last / first) / 1.9)
    _check_output_times(plan, first, last, max_step)
    options = _options(plan, layout)
    values = dict(option.partition("=")[::2] for option in options)
    for key in ("NTYPES", "NSOFTCLASSES"):
        if not values[key].isdigit() or not 1 <= int(values[key]) <= 64:
            raise InputError(f"simulation.gadget_options: {key} needs a value from 1 to 64")
    parameters = TEMPLATES.get_template("param.txt").render(
        simulation=simulation,
        table=table,
        options=values,
        layout=layout,
        job=job,
        last=last,
        max_step=max_step,
        softening=simulation.softening_Mpc_h or 0.02 * simulation.box_Mpc_h / simulation.particles,
        ready_made_ics=plan.ready_made_ics,
        files=math.ceil(simulation.particles**3 / 2**25),
        units=c,
    )
    for key, value in simulation.gadget_parameters.items():
        if key in _OWN_PARAMETERS:
            raise InputError(f"simulation.gadget_parameters: {key} cannot be changed here")
        parameters = set_parameter(parameters, key, value)
    return {
        "Config.sh": f"# Gadget-4's compile options, from pysupereasy {__version__}\n"
        + "".join(f"{option}\n" for option in options),
        "param.txt": parameters,
        "outputs.txt": "".join(f"{a!r}\n" for a in plan.outputs),
        "job.sh": TEMPLATES.get_template("job.sh").render(
            job=job,
            layout=layout,
            name=re.sub(r"[^A-Za-z0-9_.-]", "_", f"g4-{name}")[:60],
            minutes=math.ceil(60 * job.hours),
        ),
    }


def set_parameter(text: str, key: str, value: object) -> str:
    """A parameter file with one line changed or added."""
    line = f"{key:<34} {value}"
    changed, count = re.subn(rf"(?m)^[ \t]*{re.escape(key)}[ \t].*$", lambda _: line, text)
    return changed if count else f"{text.rstrip()}\n{line}\n"

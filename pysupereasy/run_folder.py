"""The run folder: writing one, and opening it again."""

import hashlib
import json
import platform
from collections.abc import Sequence
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from . import __version__
from .boltzmann import LinearPower, linear_power, smooth_k
from .errors import InputError, warn
from .files import PathLike, new_folder
from .flows import Flows, response_flows
from .gadget_files import Plan, gadget_files
from .mesh import Mesh
from .model import Model, Simulation
from .model_file import as_model, load_model, save_model
from .native import Array
from .resources import Job, plan_layout, warn_of_unfit_box
from .response import Response
from .table_file import ResponseTable, Start, format_table
from .tables import format_csv
from .text_input import read_text
from .universe import Universe

RUN_VERSION = 1
RECORD = "run.json"
HOT_TYPES = range(2, 6)


def simulation_of(model: Model) -> Simulation:
    if model.simulation is None:
        raise InputError(
            "simulation: the model needs this section, with box_Mpc_h, particles and mesh"
        )
    return model.simulation


def hot_id_offset(model: Model) -> int:
    """Hot IDs follow those of cold matter and gas, from a multiple of the size of a hot set."""
    assert model.hybrid is not None
    size = model.hybrid.particles**3
    return size * -(-2 * simulation_of(model).particles ** 3 // size)


def _digest(path: Path) -> str:
    return hashlib.sha256(read_text(path).encode()).hexdigest()


class Run:
    """A folder written by make_params or convert."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        if not (self.path / RECORD).is_file():
            raise InputError(f"{path} is not a run folder: it has no {RECORD}")
        try:
            self.record: dict[str, Any] = json.loads(read_text(self.path / RECORD))
            found, digests = int(self.record["format"]), dict(self.record["sha256"])
            if found <= RUN_VERSION:
                self.outputs = [float(a) for a in self.record["outputs"]]
                self.converted = int(self.record["converted_flows"])
                self.flows = Flows(*np.array(self.record["flows"], dtype=float).reshape(2, -1))
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise InputError(f"{self.path / RECORD} is damaged: {error}") from None
        if found > RUN_VERSION:
            raise InputError(
                f"{path} has version {found}, but this release reads up to {RUN_VERSION}"
            )
        self.table = ResponseTable(self.path / "response.txt")
        for name, digest in digests.items():
            if _digest(self.path / name) != digest:
                raise InputError(
                    f"{self.path / name} is not the file that make-params wrote, and the rest of "
                    "the folder would not match it; run make-params on the changed model"
                )
        self.model = load_model(self.path / "model.toml")
        self.simulation = simulation_of(self.model)
        self.a_start = self.table["a_start"]

    @cached_property
    def universe(self) -> Universe:
        return Universe.of(self.model)

    @cached_property
    def linear(self) -> dict[str, Array]:
        """k, P_cb and P_m today, and P_cb at the start with its growth rate."""
        table = np.genfromtxt(self.path / "linear.csv", delimiter=",", names=True)
        return {name: table[name] for name in table.dtype.names or ()}

    def linear_at(self, column: str, k: Array) -> Array:
        """Interpolated as NGENIC does, and NaN outside the table."""
        logs = np.log(self.linear["k"]), np.log(self.linear[column])
        return np.exp(np.interp(np.log(k), *logs, left=np.nan, right=np.nan))

    def new_mesh(self, response: Response | None = None) -> Mesh:
        box = self.simulation
        return Mesh(response or self.table.response, box.box_Mpc_h, box.mesh, box.particles)


def as_run(run: Run | PathLike) -> Run:
    return run if isinstance(run, Run) else Run(run)


def _back_scale(response: Response, power: LinearPower, a: float) -> tuple[Start, dict[str, Array]]:
    """Carry P_cb back with the equations that the run itself solves."""
    nodes = smooth_k(power.k)
    solution = response.solve(min(1 / a - 1, 999), nodes)
    growth, rate = (
        CubicSpline(np.log(nodes), values[0])(np.log(power.k))
        for values in (solution.growth_cb, solution.growth_rate_cb)
    )
    # Second-order displacements matter on the smallest scales.
    second_order = response.growth(a, response.Omega_cb * solution.g_tilde[0, -1])
    columns = {"k": power.k, "P_cb": power.P_cb, "P_m": power.P_m}
    columns |= {"P_cb_start": power.P_cb * growth**2, "growth_rate_start": rate}
    return Start(a, nodes, solution.growth_rate_cb[0], second_order), columns


def _format_spectrum(columns: dict[str, Array], a: float, checksum: int) -> str:
    """NGENIC's table. It stops reading at the last line, which the adapter checks."""
    k = columns["k"]
    rows = np.log10([k, k**3 * columns["P_cb_start"] / (2 * np.pi**2)]).T
    text = "".join(f"{x:.10f} {y:.10f}\n" for x, y in rows)
    return f"{text}# pysupereasy-spectrum 1 a_start {a!r} table {checksum}\n"


def write_folder(
    folder: Path,
    name: str,
    model: Model,
    power: LinearPower,
    job: Job,
    *,
    a_start: float,
    redshifts: Sequence[float],
    flows: Flows,
    slow: int,
    converted: bool,
) -> None:
    """Fill a folder. Its `slow` slowest flows are particles if `converted`, or will be later."""
    simulation, universe = simulation_of(model), Universe.of(model)
    start, columns = _back_scale(Response.build(universe, model.response, flows), power, a_start)
    text, checksum = format_table(universe, model.response, flows, slow * converted, start)
    (folder / "response.txt").write_text(text)

    cold, hot, largest_id = simulation.particles**3, 0, 2 * simulation.particles**3
    if model.hybrid and slow:
        hot = (1 if model.hybrid.scheme == "cut" else slow) * model.hybrid.particles**3
        largest_id = hot_id_offset(model) + hot
    layout = plan_layout(simulation, cold + hot * converted, job)
    plan = Plan(simulation, sorted({1 / (1 + z) for z in redshifts}), largest_id, converted)
    texts = gadget_files(plan, ResponseTable(folder / "response.txt"), job, layout, name)
    texts["spectrum.txt"] = _format_spectrum(columns, a_start, checksum)
    texts["linear.csv"] = format_csv(columns)
    for file, content in texts.items():
        (folder / file).write_text(content, encoding="utf-8")
    (folder / "job.sh").chmod(0o755)
    save_model(model, folder / "model.toml", comment="The model of this run. Do not edit it here.")

    fixed = [*folder.glob("model*"), folder / "linear.csv", folder / "response.txt"]
    record = {
        "format": RUN_VERSION,
        "versions": {
            "pysupereasy": __version__,
            "python": platform.python_version(),
            **{package: version(package) for package in ("classy", "numpy", "scipy")},
        },
        "A_s": power.A_s,
        "Omega_cb": universe.Omega_cb,
        "Omega_hdm": universe.Omega_hdm,
        "N_eff": universe.N_eff,
        "ranks": layout.ranks,
        "memory_per_rank_MiB": layout.memory_MiB,
        "outputs": plan.outputs,
        "flows": [flows.speed_km_s.tolist(), flows.Omega.tolist()],
        "slow_flows": slow,
        "converted_flows": slow * converted,
        "sha256": {path.name: _digest(path) for path in sorted(fixed)},
    }
    (folder / RECORD).write_text(json.dumps(record, indent=1) + "\n")


def make_params(
    model: Model | PathLike,
    output: PathLike,
    *,
    method: str | None = None,
    job: Job | None = None,
    force: bool = False,
) -> Run:
    """Write a self-contained folder for Gadget-4 and the built-in box.

    `force` replaces an earlier run folder, with its results.
    """
    model = as_model(model, method)
    simulation, universe, hybrid = simulation_of(model), Universe.of(model), model.hybrid
    flows, slow = response_flows(model, universe)
    if hybrid and hybrid.scheme == "flows" and slow > len(HOT_TYPES):
        raise InputError(
            f"hybrid.max_speed_km_s: {slow} flows are below it, but Gadget-4 has {len(HOT_TYPES)} "
            "types for them; use binning = 'gauss-laguerre' or scheme = 'cut'"
        )
    if hybrid and not slow:
        warn("hybrid.max_speed_km_s: no hot matter is slower, so this is a plain run")
    redshifts = list(simulation.output_redshifts)
    later = hybrid.redshift if hybrid and slow else None
    if later is not None:
        redshifts = [later, *(z for z in redshifts if z > later)]

    with new_folder(output, RECORD, force) as folder:
        warn_of_unfit_box(simulation, Response.build(universe, model.response, flows))
        power = linear_power(model, 1.01 * np.pi * simulation.particles / simulation.box_Mpc_h)
        write_folder(
            folder,
            Path(output).name,
            model,
            power,
            job or Job(),
            a_start=1 / (1 + simulation.start_redshift),
            redshifts=redshifts,
            flows=flows,
            slow=slow,
            converted=slow > 0 and later is None,
        )
    return Run(output)

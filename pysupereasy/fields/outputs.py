"""What the products of a run share: its outputs, response, spectrum and labels."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np
from scipy.interpolate import make_interp_spline

from ..linear.history import ResponseHistory, read_history
from ..runs.results import FOLDERS, Engine, output_folder, redshift
from ..runs.run import RECORD, Run, as_run
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.files import PathLike, refuse_existing

_RUN_FILES = (RECORD, "response.txt", "param.txt", "outputs.txt", "Config.sh", "job.sh", "ics*")
_RESULTS = ("snapshot_*", "fof_*", "maps_[0-9]*", "supereasy[._]*", "powerspec_*", "*restart.*")


class Timed(Protocol):
    @property
    def a(self) -> float: ...


T = TypeVar("T", bound=Timed)


def output_at(run: Run, outputs: Sequence[T], z: float | None, kind: str) -> T:
    """The last, or the one at z. Gadget-4 may have moved an output onto one of its steps."""
    if z is None:
        return max(outputs, key=lambda each: each.a)
    if not 0 <= z < math.inf:
        raise InputError(f"z must be 0 or more, but is {z:g}")

    def distance(a: float, to: float = 1 / (1 + z)) -> float:
        return abs(math.log(a / to))

    nearest = min(reversed(outputs), key=lambda each: distance(each.a))
    if distance(nearest.a) < 5e-4:
        return nearest
    meant = min(run.outputs, key=lambda a: distance(a, nearest.a))
    if distance(meant) < 5e-4 and distance(nearest.a) < run.simulation.max_step:
        warn(f"the {kind} for z = {z:g} was moved onto a step, at z = {redshift(nearest.a):.6g}")
        return nearest
    times = [
        f"{redshift(each.a):.4g}" for each in sorted(outputs, key=lambda each: distance(each.a))
    ]
    raise InputError(
        f"{run.path} has no {kind} at z = {z:g}; choose from z = {', '.join(times[:8])}"
        + ", ..." * (len(times) > 8)
    )


def response_history(run: Run | PathLike, *, engine: Engine | None = None) -> ResponseHistory:
    """g̃(k) and δ_hdm/δ_cb at every PM step of a run."""
    run = as_run(run)
    return read_history(run.new_mesh(), output_folder(run, engine))


def cold_power_today(run: Run, k: Array) -> Array:
    """The linear P_cb, as a power law past the ends of the run's table."""
    logs = np.log(run.linear["k"]), np.log(run.linear["P_cb"])
    return np.asarray(np.exp(make_interp_spline(*logs, k=1)(np.log(k))))


def require_free(path: PathLike, force: bool, run: Run) -> None:
    """Before long work. Even `force` does not replace what the run consists of."""
    target = Path(path).resolve()
    ours = target.parent == run.path.resolve() and any(
        map(target.match, [*_RUN_FILES, *run.record["sha256"]])
    )
    result = any(map(target.match, _RESULTS)) and any(
        target.is_relative_to((run.path / name).resolve()) for name in FOLDERS.values()
    )
    if ours or result:
        raise InputError(f"{path} is a name of the run's own files; choose another")
    refuse_existing(Path(path), force)

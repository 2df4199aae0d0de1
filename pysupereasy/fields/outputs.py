"""What the products of a run share: its outputs, response, spectrum and labels."""

from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from ..linear.history import ResponseHistory, read_history
from ..runs.results import FOLDERS, Engine, output_folder
from ..runs.run import RECORD, Run, as_run
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.files import PathLike

_RUN_FILES = (RECORD, "response.txt", "param.txt", "outputs.txt", "Config.sh", "job.sh", "ics*")
_RESULTS = (
    *("snapshot_*", "fof_*", "maps_[0-9]*", "supereasy[._]*", "powerspec_*", "*restart.*"),
    *("interlaced_*", "slab.*"),
)


def response_history(run: Run | PathLike, *, engine: Engine | None = None) -> ResponseHistory:
    """g̃(k) and δ_hdm/δ_cb at every PM step of a run."""
    run = as_run(run)
    return read_history(run.new_mesh(), output_folder(run, engine))


def cold_power_today(run: Run, k: Array) -> Array:
    """The linear P_cb, as a power law past the ends of the run's table."""
    logs = np.log(run.linear["k"]), np.log(run.linear["P_cb"])
    return np.asarray(np.exp(make_interp_spline(*logs, k=1)(np.log(k))))


def refuse_run_file(path: PathLike, run: Run) -> None:
    """Even `force` does not replace what the run consists of."""
    target = Path(path).resolve()
    ours = target.parent == run.path.resolve() and any(
        map(target.match, [*_RUN_FILES, *run.record["sha256"]])
    )
    result = any(map(target.match, _RESULTS)) and any(
        target.is_relative_to((run.path / name).resolve()) for name in FOLDERS.values()
    )
    if ours or result:
        raise InputError(f"{path} is a name of the run's own files; choose another")

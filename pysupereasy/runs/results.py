"""Where a run's results are."""

import math
from pathlib import Path

from ..setup.plan import Engine as Engine
from ..setup.plan import redshift as redshift
from ..support.errors import InputError, warn
from .run import Run

FOLDERS: dict[Engine, str] = {"gadget": "output", "box": "box"}


def require_engine(engine: Engine | None) -> None:
    if engine is not None and engine not in FOLDERS:
        raise InputError(f"engine must be gadget or box, but is {engine!r}")


def engine_with_results(run: Run, engine: Engine | None) -> Engine:
    """The one that is named; else Gadget-4 if it has results, and else the built-in box."""
    require_engine(engine)
    for name in [engine] if engine else FOLDERS:
        if any((run.path / FOLDERS[name]).glob("powerspecs/supereasy_*.txt")):
            return name
    whose = f"results of the engine {engine}" if engine else "results"
    raise InputError(f"{run.path} has no {whose} yet; run Gadget-4 or `pysupereasy simulate` on it")


def output_folder(run: Run, engine: Engine | None) -> Path:
    return run.path / FOLDERS[engine_with_results(run, engine)]


def warn_if_unfinished(run: Run, times: list[float]) -> None:
    """`times` are the scale factors of its results. Gadget-4 may move them by half a step."""
    reach = 1e-5 if run.simulation.exact_output_times else 0.51 * run.simulation.max_step
    missing = [a for a in run.outputs if all(abs(math.log(b / a)) > reach for b in times)]
    if missing:
        listed = ", ".join(f"{redshift(a):.4g}" for a in missing[:8]) + ", …" * (len(missing) > 8)
        warn(
            f"{run.path} is unfinished: {len(missing)} of its {len(run.outputs)} outputs "
            f"{'is' if len(missing) == 1 else 'are'} missing, at z = {listed}"
        )

"""Where a run's results are."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Protocol, TypeVar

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


class Timed(Protocol):
    @property
    def a(self) -> float: ...


T = TypeVar("T", bound=Timed)


def at_time(a: float, outputs: Iterable[T]) -> T | None:
    """The first at this scale factor, to the digits that every file keeps."""
    return next((each for each in outputs if abs(each.a / a - 1) < 1e-6), None)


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

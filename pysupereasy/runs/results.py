"""Where a run's results are."""

from pathlib import Path

from ..linear.lattice_modes import Engine as Engine
from ..support.errors import InputError
from .run import Run

FOLDERS: dict[Engine, str] = {"gadget": "output", "box": "box"}


def redshift(a: float) -> float:
    """Gadget-4 ends a rounding error away from a = 1."""
    return 1 / a - 1 if a < 1 - 1e-12 else 0.0


def output_folder(run: Run, engine: Engine | None) -> Path:
    """Gadget-4's results if there are any, and else those of the built-in box."""
    if engine is not None and engine not in FOLDERS:
        raise InputError(f"engine must be gadget or box, but is {engine!r}")
    for name in [engine] if engine else FOLDERS:
        if any((run.path / FOLDERS[name]).glob("powerspecs/supereasy_*.txt")):
            return run.path / FOLDERS[name]
    whose = f"results of the engine {engine}" if engine else "results"
    raise InputError(f"{run.path} has no {whose} yet; run Gadget-4 or `pysupereasy simulate` on it")

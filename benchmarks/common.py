"""What the benchmarks share."""

import resource
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pysupereasy as pse
from pysupereasy.schema.model import simulation_of

EXAMPLES = Path(__file__).parents[1] / "examples"


def example(name: str, **simulation: Any) -> pse.Model:
    model = pse.load_model(EXAMPLES / f"{name}.toml")
    return model.replace(simulation=simulation_of(model).replace(**simulation))


def best_time(work: Callable[[], object], repeats: int = 7) -> float:
    """CPU seconds."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def children_time() -> float:
    """CPU seconds of the child processes that have ended."""
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

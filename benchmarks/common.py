"""What the benchmarks share."""

import json
import resource
import subprocess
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


def child(python: Path, script: str, **job: object) -> Any:
    """The `result` of a script, which gets `job`. PYTHONPATH does not reach it."""
    lines = "import json, sys, time", "job = json.loads(sys.argv[1])", script
    code = "\n".join([*lines, "print(json.dumps(result))"])
    command = [str(python.absolute()), "-I", "-W", "ignore", "-c", code]
    output = subprocess.check_output([*command, json.dumps(job, default=str)], text=True)
    return json.loads(output.splitlines()[-1])


def children_time() -> float:
    """CPU seconds of the child processes that have ended."""
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def run_gadget(folder: Path, binary: Path, most_seconds: int = resource.RLIM_INFINITY) -> float:
    """CPU seconds of a run on one rank, which is cut short after `most_seconds` of them.

    The folder keeps its time, and is not run twice.
    """
    record = folder / "cpu_seconds.txt"
    if not record.exists():
        start = children_time()
        with (folder / "log").open("w") as log:
            subprocess.run(
                ["mpirun", "-np", "1", binary.absolute(), "param.txt"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (most_seconds,) * 2),
                check=False,
            )
        used = children_time() - start
        cut_short = 0 < 0.9 * most_seconds < used  # the limit's clock runs a little ahead of this
        if not (cut_short or "Final time" in (folder / "log").read_text()):
            raise SystemExit(f"{binary} did not finish in {folder}")
        record.write_text(f"{used:.1f}\n")
    return float(record.read_text())


def folder_of(model: pse.Model, path: Path) -> pse.Run:
    """The run folder for one rank, made unless it is there."""
    return pse.Run(path) if path.exists() else pse.make_params(model, path, job=pse.Job(ranks=1))

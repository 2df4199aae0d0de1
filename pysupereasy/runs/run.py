"""A run folder, opened and checked."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..cosmology.flows import Flows
from ..cosmology.model_file import load_model
from ..linear.table_file import ResponseTable
from ..schema.model import simulation_of
from ..setup.plan import Origin, Setup
from ..support.errors import InputError, reading, require_version
from ..support.files import PathLike
from ..support.folders import PENDING, locked
from ..support.text_input import read_text

RUN_VERSION = 3
RECORD = "run.json"
SUITE_RECORD = "suite.json"


def digest_of(path: Path) -> str:
    return hashlib.sha256(read_text(path).encode()).hexdigest()


def write_record(folder: Path, record: dict[str, Any]) -> None:
    (folder / RECORD).write_text(json.dumps(record, indent=1) + "\n")


class Run(Setup):
    """A folder written by `make_params` or `convert`. Opening it checks it.

    Attributes:
        path: The folder.
        model: Its model.
        simulation: That model's section.
        a_start: The scale factor at which it starts.
        outputs: The scale factors of its outputs, rising.
        flows: All flows, slowest first.
        converted: How many of them are particles here.
        markers: How many δf markers it has.
        origin: How its cold particles began.
        record: The content of run.json.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        if (self.path / PENDING).exists():
            raise InputError(
                f"a command was stopped while it changed {path}; run it again with --force"
            )
        if not (self.path / RECORD).is_file():
            hint = "; name one of this suite's runs" * (self.path / SUITE_RECORD).exists()
            raise InputError(f"{path} is not a run folder: it has no {RECORD}{hint}")
        with reading(self.path / RECORD):
            self.record: dict[str, Any] = json.loads(read_text(self.path / RECORD))
            require_version(path, int(self.record["format"]), RUN_VERSION)
            digests = dict(self.record["sha256"])
            outputs, slow = list(map(float, self.record["outputs"])), int(self.record["slow_flows"])
            flows = Flows(*np.array(self.record["flows"], dtype=float).reshape(2, -1))
        table = ResponseTable(self.path / "response.txt")
        for name, digest in digests.items():
            if digest_of(self.path / name) != digest:
                raise InputError(
                    f"{self.path / name} is not the file that make-params wrote, and the rest of "
                    "the folder would not match it; run make-params on the changed model"
                )
        model = load_model(self.path / "model.toml")
        simulation, linear = simulation_of(model), read_text(self.path / "linear.csv")
        if "accuracy" not in simulation.model_fields_set:  # older folders have its settings
            simulation = simulation.replace(accuracy="reference")
        with reading(self.path / RECORD):
            if self.record["format"] == 1:  # which knows no lattice correction
                simulation = simulation.replace(lattice_correction=False)
                origin = Origin(1 / (1 + simulation.start_redshift))
            else:
                origin = Origin(**self.record["origin"])
            if self.record["format"] == 2 and origin.engine == "box":
                origin = replace(origin, box_version=2)
            model, A_s = model.replace(simulation=simulation), self.record["A_s"]
            joined = tuple(map(float, self.record.get("joined_km_s", ())))
        super().__init__(model, flows, slow, outputs, origin, table, linear, A_s, joined)

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"


def as_run(run: Run | PathLike) -> Run:
    return run if isinstance(run, Run) else Run(run)


@contextmanager
def opened_to_write(run: Run | PathLike) -> Iterator[Run]:
    """The run as it now stands, with other commands kept from changing its folder."""
    path = run.path if isinstance(run, Run) else Path(run)
    if not (path / PENDING).exists():
        Run(path)  # no lock is left in a folder that is not ours
    with locked(path):
        yield Run(path)

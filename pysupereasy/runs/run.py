"""A run folder, opened and checked."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..cosmology.flows import Flows
from ..cosmology.model_file import load_model
from ..cosmology.universe import Universe
from ..linear.lattice_modes import Engine
from ..linear.mesh import Mesh
from ..linear.response import Response
from ..linear.table_file import ResponseTable
from ..schema.model import simulation_of
from ..support.arrays import Array
from ..support.errors import InputError, reading, require_version
from ..support.files import PathLike
from ..support.folders import PENDING, locked
from ..support.text_input import read_text
from ..transfer.power import LinearPower

RUN_VERSION = 2
RECORD = "run.json"


def digest_of(path: Path) -> str:
    return hashlib.sha256(read_text(path).encode()).hexdigest()


def write_record(folder: Path, record: dict[str, Any]) -> None:
    (folder / RECORD).write_text(json.dumps(record, indent=1) + "\n")


@dataclass(frozen=True)
class Origin:
    """How the cold particles began, which in a continued run was in an earlier folder.

    Attributes:
        a: The scale factor at which they stood on their lattice.
        lattice_a: That at which the lattice correction is exact, or 0 without one.
        engine: In a continued run, the engine that brought them here.
        phases: In a continued run, what drew their modes.
    """

    a: float
    lattice_a: float = 0.0
    engine: Engine | None = None
    phases: str | None = None


class Run:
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
            raise InputError(f"{path} is not a run folder: it has no {RECORD}")
        with reading(self.path / RECORD):
            self.record: dict[str, Any] = json.loads(read_text(self.path / RECORD))
            require_version(path, int(self.record["format"]), RUN_VERSION)
            digests = dict(self.record["sha256"])
            self.outputs = [float(a) for a in self.record["outputs"]]
            self.converted = int(self.record["converted_flows"])
            self.flows = Flows(*np.array(self.record["flows"], dtype=float).reshape(2, -1))
        self.table = ResponseTable(self.path / "response.txt")
        for name, digest in digests.items():
            if digest_of(self.path / name) != digest:
                raise InputError(
                    f"{self.path / name} is not the file that make-params wrote, and the rest of "
                    "the folder would not match it; run make-params on the changed model"
                )
        self.model = load_model(self.path / "model.toml")
        self.simulation = simulation_of(self.model)
        if "accuracy" not in self.simulation.model_fields_set:  # older folders have its settings
            self.simulation = self.simulation.replace(accuracy="reference")
            self.model = self.model.replace(simulation=self.simulation)
        with reading(self.path / RECORD):
            if self.record["format"] == 1:  # which knows no lattice correction
                self.simulation = self.simulation.replace(lattice_correction=False)
                self.model = self.model.replace(simulation=self.simulation)
                self.origin = Origin(1 / (1 + self.simulation.start_redshift))
            else:
                self.origin = Origin(**self.record["origin"])
        self.a_start = self.table["a_start"]
        self.markers = int(self.table["markers"]) ** 3

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    @cached_property
    def universe(self) -> Universe:
        """The model's species and densities."""
        return Universe.of(self.model)

    @cached_property
    def response(self) -> Response:
        """That of all flows, those that are particles here included."""
        if not self.converted:
            return self.table.response
        return Response.build(self.universe, self.model.response, self.flows)

    @cached_property
    def linear(self) -> dict[str, Array]:
        """Columns `k` in h/Mpc; `P_cb`, `P_m` and `P_cb_start` in (Mpc/h)³; `growth_rate_start`."""
        header, *rows = (self.path / "linear.csv").read_text().splitlines()
        return dict(zip(header.split(","), np.loadtxt(rows, delimiter=",").T.copy(), strict=True))

    @property
    def linear_power(self) -> LinearPower:
        """The linear spectra today."""
        linear = self.linear
        return LinearPower(linear["k"], linear["P_cb"], linear["P_m"], self.record["A_s"])

    def linear_at(self, column: str, k: Array) -> Array:
        """A column of `linear` at k in h/Mpc, interpolated as NGENIC does; NaN outside it."""
        logs = np.log(self.linear["k"]), np.log(self.linear[column])
        return np.exp(np.interp(np.log(k), *logs, left=np.nan, right=np.nan))

    def new_mesh(self, response: Response | None = None) -> Mesh:
        """A mesh of this run's size, not yet updated, for its own response or another."""
        box = self.simulation
        return Mesh(response or self.table.response, box.box_Mpc_h, box.mesh, box.particles)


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

"""A folder of runs: models, their references, and twins with opposite phases."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path

import numpy as np

from ..schema.keys import place_of, value_at
from ..support.arrays import Array
from ..support.errors import InputError, reading, require_version
from ..support.files import PathLike, whole_file
from ..support.text_input import read_text
from .run import RECORD, SUITE_RECORD, Run

SUITE_VERSION = 1
TWIN = "-paired"
UPDATING = ".pysupereasy-suite-update"  # is there while some runs are new and others old


@dataclass(frozen=True)
class Parameter:
    """A key of the model that a suite varies.

    Attributes:
        key: Its path in the model, such as hdm[2].mass_eV.
        name: In tables and an emulator's calls: its last part, unless another has that too.
        low: The least value.
        high: The greatest.
        logarithmic: Whether the members are spread evenly in its logarithm.
    """

    key: str
    name: str
    low: float
    high: float
    logarithmic: bool

    def __post_init__(self) -> None:
        if not (-np.inf < self.low < self.high < np.inf and (self.low > 0 or not self.logarithmic)):
            raise ValueError(f"{self.key} cannot vary from {self.low:g} to {self.high:g}")

    def value(self, share: float) -> float:
        """At a share of the way through its range."""
        if self.logarithmic:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + (self.high - self.low) * share

    def share(self, value: Array) -> Array:
        """The inverse of that."""
        scale = np.log if self.logarithmic else np.asarray
        return np.asarray((scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low)))


@dataclass(frozen=True)
class Member:
    """One model of a suite: its folder's name, its reference's, and each parameter's value."""

    name: str
    reference: str
    values: Mapping[str, float]


def _has_record(path: Path, *names: str) -> bool:
    return all((path / name / RECORD).is_file() for name in names)


def is_suite(path: PathLike) -> bool:
    if _has_record(folder := Path(path), ""):
        return False
    return (folder / SUITE_RECORD).is_file() or _has_record(folder, "model", "reference")


class Suite:
    """A folder written by `make_suite`. `simulate`, `check`, `status` and `spectra` take it.

    Attributes:
        path: The folder.
        parameters: The keys that it varies.
        members: Its models, in the order of their design.
        paired: Whether each run has a twin with opposite phases.
    """

    def __init__(self, path: PathLike) -> None:
        self.path, self.parameters = Path(path), list[Parameter]()
        if not is_suite(path):
            raise InputError(f"{path} is not a suite: it has no {SUITE_RECORD}")
        if (self.path / UPDATING).exists():
            raise InputError(f"make-suite was stopped while it changed {path}; run it with --force")
        if not (record := self.path / SUITE_RECORD).is_file():  # those of 0.1.0 have none
            self.members, self.digest = [Member("model", "reference", {})], ""
            self.paired = _has_record(self.path, f"model{TWIN}")
            return
        with reading(record):
            stored = json.loads(read_text(record))
            require_version(record, int(stored["format"]), SUITE_VERSION)
            self.parameters = [Parameter(**each) for each in stored["parameters"]]
            self.paired, self.digest = bool(stored["paired"]), str(stored["digest"])
            self.members = [
                Member(
                    each["name"],
                    each["reference"],
                    {x.name: float(each["values"][x.name]) for x in self.parameters},
                )
                for each in stored["members"]
            ]
            if not self.members or any(Path(name).name != name for name in self.names):
                raise ValueError("its members are not folders within it")

    def __repr__(self) -> str:
        return f"Suite({str(self.path)!r})"

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def names(self) -> list[str]:
        """Of its run folders. More members add to the end."""
        return run_names(self.members, self.paired)

    def pairs(self, member: Member) -> list[tuple[Run, Run]]:
        """A member's run with its reference, and their twins."""
        pairs = [
            (Run(self.path / (member.name + end)), Run(self.path / (member.reference + end)))
            for end in ("", TWIN)[: 1 + self.paired]
        ]
        for (run, _), each in product(pairs, self.parameters):
            found, listed = (
                value_at(run.model, place_of(run.model, each.key)),
                member.values[each.name],
            )
            if found is not None and found != listed:  # a folder has h in place of θ_s
                raise InputError(
                    f"{run.path} has {each.key} = {found}, but the suite lists {listed}"
                )
        return pairs


def run_names(members: list[Member], paired: bool) -> list[str]:
    endings = ("", TWIN)[: 1 + paired]
    names = (x + end for each in members for end in endings for x in (each.name, each.reference))
    return list(dict.fromkeys(names))


def write_suite(
    folder: Path, parameters: list[Parameter], members: list[Member], paired: bool, digest: str
) -> None:
    """`digest` is that of the models which the members came from."""
    record = {"format": SUITE_VERSION, "digest": digest, "paired": paired}
    record |= {"parameters": [*map(asdict, parameters)], "members": [*map(asdict, members)]}
    with whole_file(folder / SUITE_RECORD) as partial:
        partial.write_text(json.dumps(record, indent=1) + "\n")

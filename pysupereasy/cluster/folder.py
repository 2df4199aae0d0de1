"""Gadget-4's files in a run folder as they now stand, read as Gadget-4 reads them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from ..gadget.job_request import Request, parse_job
from ..gadget.light_cones import LightCones, parse_cones
from ..gadget.options import Options, parse_options
from ..gadget.parameters import Parameters, is_c_number, parameter_rows
from ..gadget.snapshots import Snapshot
from ..runs.run import Run
from ..support import constants, limits
from ..support.errors import InputError


@dataclass(frozen=True)
class Finding:
    """One thing that `check` found.

    Attributes:
        level: An error stops the run or spoils its results. A warning may be as you meant it.
        message: One line, which names the file and the cause.
    """

    level: Literal["error", "warning"]
    message: str


def error(message: str) -> Finding:
    return Finding("error", message)


def warning(message: str) -> Finding:
    return Finding("warning", message)


class Folder:
    """Each property raises InputError if its file cannot be used."""

    def __init__(self, run: Run) -> None:
        self.run, self.path = run, run.path

    def text(self, name: str) -> str:
        """With none of the repairs that our own readers make, since Gadget-4 makes none."""
        try:
            if (self.path / name).exists() and not (self.path / name).is_file():
                raise InputError(f"{name} is not a regular file")
            with (self.path / name).open("rb") as file:
                data = file.read(limits.FILE_BYTES)
        except OSError as failure:
            raise InputError(f"{name}: {failure.strerror}") from None
        if b"\0" in data or data.startswith(b"\xef\xbb\xbf"):
            raise InputError(f"{name} must be saved as plain text, with no byte-order mark")
        if b"\r" in (data if name == "job.sh" else data.replace(b"\r\n", b"")):
            raise InputError(f"{name} must be saved with Unix line ends")
        return data.decode(errors="replace")

    def numbers(self, name: str) -> list[list[float]]:
        """The rows of a file that may hold nothing else."""
        rows = [line.split() for line in self.text(name).split("\n")]
        for number, row in enumerate(rows, start=1):
            if not all(map(is_c_number, row)):
                raise InputError(f"{name}, line {number}: expected only numbers, in C's notation")
        return [[float(word) for word in row] for row in rows if row]

    @cached_property
    def options(self) -> Options:
        return parse_options(self.text("Config.sh").splitlines())

    @cached_property
    def rows(self) -> list[tuple[str, str]]:
        return parameter_rows(self.text("param.txt"))

    @cached_property
    def values(self) -> Parameters:
        return dict(self.rows)

    def number(self, name: str) -> float:
        """A KeyError says that the parameter is missing or unsound, which is reported elsewhere."""
        if not is_c_number(self.values[name]):
            raise KeyError(name)
        return float(self.values[name])

    @property
    def Mpc_h(self) -> float:
        """In the unit of length."""
        return self.number("UnitLength_in_cm") / constants.UNIT_LENGTH_CM

    @cached_property
    def request(self) -> Request:
        return parse_job(self.text("job.sh"))

    @property
    def from_file(self) -> bool:
        return self.values.get("ReadyMadeICs") == "1"

    @property
    def ics(self) -> Path:
        """Without its ending."""
        return self.path / self.values["InitCondFile"]

    @cached_property
    def particles(self) -> int:
        """Without gas. Only the initial conditions of a zoom can tell."""
        try:
            if self.from_file:
                return sum(each.count for each in Snapshot(self.ics).sets())
        except (InputError, KeyError):
            pass
        return self.run.particle_count

    @cached_property
    def light_cones(self) -> LightCones | None:
        if "LIGHTCONE" not in self.options:
            return None
        values, cones = dict(self.values), []
        if "LIGHTCONE_MASSMAPS" in self.options:
            names = ("sNside", "Thickness", "MaxRedshift")
            if min(self.number(f"LightConeMassMap{name}") for name in names) <= 0:
                raise KeyError(names)
            thickness = self.number("LightConeMassMapThickness") * self.Mpc_h
            values["LightConeMassMapThickness"] = str(thickness)
        if "LIGHTCONE_PARTICLES" in self.options:
            name = values["LightConeDefinitionFile"]
            cones = parse_cones(self.text(name), name)
        box_Mpc_h = self.run.simulation.box_Mpc_h
        return LightCones(self.run.table, box_Mpc_h, self.options, values, cones)

"""The table file that Python writes and the C library reads."""

import os
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..cosmology.flows import Flows, expansion_nodes
from ..cosmology.universe import Universe
from ..schema.settings import ResponseSettings
from ..support.arrays import Array, vector
from ..support.files import PathLike
from .marker_table import TIMES, MarkerPlan
from .native import call, create, ffi, lib, pointer
from .response import NLR, Growth, Recipe, Response, c_options

_MARKER_KEYS = ("markers", "marker_cells", "marker_seed", "marker_first_id")


@dataclass(frozen=True, eq=False)
class Start:
    """The linear solution at the start of a run, and when its lattice correction is exact."""

    a: float
    k: Array
    growth_rate: Array
    second_order: Growth
    lattice_a: float = 0.0  # 0 without a correction


@dataclass(frozen=True, eq=False)
class SlowRelics:
    """A response's `match` and `pressure`, and a mesh's schedule as [time, k, column]."""

    match: Array | None
    pressure: tuple[float, float]
    schedule: Array | None


def _block(name: str, rows: Array | None, digits: int = 17) -> list[str]:
    listed = [] if rows is None else rows.reshape(-1, rows.shape[-1]).tolist()
    return [f"{name} {len(listed)}", *(" ".join(f"{x:.{digits}g}" for x in row) for row in listed)]


def format_table(
    universe: Universe,
    settings: ResponseSettings,
    flows: Flows,
    converted: int,
    start: Start,
    markers: MarkerPlan | None = None,
    slow: SlowRelics | None = None,
) -> str:
    """The file's text. The first `converted` flows are particles.

    It has the lowest version that holds the run, so that it suits as many binaries as it can.
    """
    cosmology, remaining = universe.cosmology, flows[converted:]
    values = {
        "pysupereasy-table": 4 if slow else 3 if markers else 2,
        "method": NLR[settings.method if len(remaining) else "none"],
        **c_options(settings),
        "h": cosmology.h,
        "Omega_b": cosmology.Omega_b,
        "Omega_cb": universe.Omega_cb,
        "Omega_converted": flows.Omega[:converted].sum(),
        "Omega_radiation": universe.Omega_radiation,
        "w0": cosmology.w0,
        "wa": cosmology.wa,
        "a_start": start.a,
        "continued": int(converted > 0 and len(remaining) > 0),
        "D2_over_D1_sq": start.second_order.D2_over_D1_sq,
        "f2": start.second_order.f2,
        "Omega_k": cosmology.Omega_k,
        "lattice_a": start.lattice_a,
    }
    nodes = expansion_nodes(universe)
    blocks = [
        ("expansion", nodes.Omega, nodes.speed_km_s),
        ("flows", remaining.Omega, remaining.speed_km_s),
        ("growth_rates", start.k, start.growth_rate),
    ]
    if markers:
        numbers = markers.side, markers.cells, markers.seed, markers.first_id
        values |= dict(zip(_MARKER_KEYS, numbers, strict=True))
        drawn = markers.table
        blocks += [
            ("marker_distribution", drawn.F, drawn.g),
            ("marker_flows", drawn.flows.Omega, drawn.flows.speed_km_s),
            ("marker_ceilings", TIMES, drawn.ceilings),
        ]
    lines = [line for name, *columns in blocks for line in _block(name, np.transpose(columns))]
    if slow:
        values |= {} if markers else dict.fromkeys(_MARKER_KEYS, 0)
        values |= dict(zip(("sound_km_s", "saturation_km_s"), slow.pressure, strict=True))
        values["schedule_times"] = 0 if slow.schedule is None else len(slow.schedule)
        lines += _block("match", slow.match) + _block("schedule", slow.schedule, 10)
    lines = [f"{key} {value:.17g}" for key, value in values.items()] + lines
    text = "".join(f"{line}\n" for line in lines)
    return f"{text}crc32 {zlib.crc32(text.encode())}\n"


class ResponseTable:
    """A table file, as the C library reads it."""

    def __init__(self, path: PathLike) -> None:
        self._adopt(create("table", lib.pse_table_read, os.fsencode(path)), Path(path).read_bytes())

    def _adopt(self, handle: Any, text: bytes) -> None:
        self.handle, self.text = handle, text
        self.checksum: int = lib.pse_table_checksum(handle)
        self.response = Response(lib.pse_table_response(handle), owner=handle)
        self.response._recipe = _response_in, (text,)
        self.response.match = self.block("match")
        self.response.pressure = self["sound_km_s"], self["saturation_km_s"]
        self.response._interpolates &= self.response.match is None and not self["sound_km_s"]
        rows, times = self.block("schedule"), int(self["schedule_times"])
        self.schedule = None if rows is None else rows.reshape(times, -1, lib.PSE_SCHEDULE_COLUMNS)

    def block(self, name: str) -> Array | None:
        """Its rows, if it has any. The C library has checked them."""
        found = re.search(rb"(?m)^%s (.*)\n" % name.encode(), self.text)
        if not (found and (count := int(_number(found[1])))):
            return None
        lines = self.text[found.end() :].split(b"\n", count)[:count]
        return np.array([[_number(word) for word in line.split()] for line in lines])

    @classmethod
    def parse(cls, text: bytes) -> "ResponseTable":
        table = cls.__new__(cls)
        table._adopt(create("table", lib.pse_table_parse, b"the table", text, len(text)), text)
        return table

    def __reduce__(self) -> Recipe:
        return ResponseTable.parse, (self.text,)

    def __getitem__(self, key: str) -> float:
        value = ffi.new("double *")
        call(lib.pse_table_value, self.handle, key.encode(), value)
        return float(value[0])

    def growth_rate(self, k: Array) -> Array:
        wavenumbers = vector(k)
        rate = np.empty_like(wavenumbers)
        lib.pse_table_growth_rates(self.handle, rate.size, pointer(wavenumbers), pointer(rate))
        return rate

    def hot_shares(
        self, flows: Array, markers: Any = ffi.NULL, linear: Array | None = None
    ) -> tuple[Array, Array]:
        """The factors in δ_hdm on δ_cb, and on the δ of the hot particles or the `markers`.

        `flows` is the response's δ over that of all particles, and `linear` that of the markers.
        """
        ratios = vector(flows)
        from_cold, from_own = np.empty((2, ratios.size))
        arrays = (pointer(each, ratios.size) for each in (ratios, linear, from_cold, from_own))
        lib.pse_table_hot_shares(self.handle, markers, ratios.size, *arrays)
        return from_cold, from_own


def _number(word: bytes) -> float:
    """As C reads it."""
    return float.fromhex(word.decode()) if b"x" in word.lower() else float(word)


def _response_in(text: bytes) -> Response:
    return ResponseTable.parse(text).response

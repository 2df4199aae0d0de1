"""The table file that Python writes and the C library reads."""

import os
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


@dataclass(frozen=True, eq=False)
class Start:
    """The linear solution at the start of a run, and when its lattice correction is exact."""

    a: float
    k: Array
    growth_rate: Array
    second_order: Growth
    lattice_a: float = 0.0  # 0 without a correction


def format_table(
    universe: Universe,
    settings: ResponseSettings,
    flows: Flows,
    converted: int,
    start: Start,
    markers: MarkerPlan | None = None,
) -> str:
    """The file's text. The first `converted` flows are particles.

    Only markers need version 3, so that any other run also suits a binary that lacks them.
    """
    cosmology, remaining = universe.cosmology, flows[converted:]
    values = {
        "pysupereasy-table": lib.PSE_TABLE_VERSION if markers else 2,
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
        values |= {
            "markers": markers.side,
            "marker_cells": markers.cells,
            "marker_seed": markers.seed,
            "marker_first_id": markers.first_id,
        }
        drawn = markers.table
        blocks += [
            ("marker_distribution", drawn.F, drawn.g),
            ("marker_flows", drawn.flows.Omega, drawn.flows.speed_km_s),
            ("marker_ceilings", TIMES, drawn.ceilings),
        ]
    lines = [f"{key} {value:.17g}" for key, value in values.items()]
    for name, first, second in blocks:
        lines += [
            f"{name} {first.size}",
            *(f"{x:.17g} {y:.17g}" for x, y in zip(first, second, strict=True)),
        ]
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


def _response_in(text: bytes) -> Response:
    return ResponseTable.parse(text).response

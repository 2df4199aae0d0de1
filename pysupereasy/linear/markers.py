"""The C library's markers: their linear theory, and the steps of the whole set on one machine."""

from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..support.arrays import Array, Chunk, vector
from ..support.errors import InputError
from .mesh import Mesh
from .native import call, create, ffi, lib, pointer
from .table_file import ResponseTable

Modes = NDArray[np.complex64]
_COLUMNS = ("Coordinates", "Velocities", "Masses", "StartContrast")


def _floats(array: NDArray[np.float32] | Modes) -> Any:
    return ffi.from_buffer("float[]", array)


class MarkerTheory:
    """What a run's markers carry, and what they would do in linear theory."""

    def __init__(self, table: ResponseTable, mesh: Mesh, cells: int) -> None:
        self.mesh, self.cells, self.count = mesh, cells, int(table["markers"]) ** 3
        self.handle = create("markers", lib.pse_markers_create, table.handle, mesh.handle, cells)
        self.Omega: float = lib.pse_markers_Omega(self.handle)

    @classmethod
    def saved(cls, table: ResponseTable, mesh: Mesh, state: bytes) -> "MarkerTheory":
        """`mesh` has loaded its own state of that time."""
        if not (cells := lib.pse_markers_saved_cells(state, len(state))):
            raise InputError("the markers' saved state is cut off or damaged")
        theory = cls(table, mesh, cells)
        call(lib.pse_markers_load, theory.handle, mesh.handle, state, len(state))
        return theory

    @property
    def background_Omega(self) -> float:
        """The uniform density that the weights now leave out."""
        return float(lib.pse_markers_background(self.handle))

    def save(self) -> bytes:
        state = bytearray(lib.pse_markers_state_size(self.handle))
        lib.pse_markers_save(self.handle, ffi.from_buffer("unsigned char[]", state))
        return bytes(state)

    def linear(self, k: Array) -> Array:
        """The linear part of the markers' δ, over δ_cb."""
        wavenumbers = vector(k)
        ratio = np.empty_like(wavenumbers)
        arrays = pointer(wavenumbers), pointer(ratio)
        call(lib.pse_markers_linear, self.handle, self.mesh.handle, ratio.size, *arrays)
        return ratio


class Markers:
    """All of a run's markers. `units` are those of `pse_markers_export`."""

    def __init__(self, theory: MarkerTheory) -> None:
        self.theory = theory
        self._each = ffi.new("pse_marker[]", theory.count)
        lib.pse_markers_draw(theory.handle, 0, theory.count, self._each)

    def columns(self, part: slice, units: Array) -> Chunk:
        n = part.stop - part.start
        ids, values = np.empty(n, np.uint64), [*np.empty((2, n, 3)), *np.empty((2, n))]
        arrays = ffi.from_buffer("uint64_t[]", ids), *map(pointer, values)
        lib.pse_markers_export(pointer(units), n, self._each + part.start, *arrays)
        return {"ParticleIDs": ids, **dict(zip(_COLUMNS, values, strict=True))}

    def adopt(self, first: int, columns: Chunk, units: Array) -> None:
        ids = np.ascontiguousarray(columns["ParticleIDs"], np.uint64)
        if first + ids.size > self.theory.count:
            raise InputError(f"the snapshot has more markers than this run's {self.theory.count}")
        shapes = [(ids.size, 3)] * 2 + [(ids.size,)] * 2
        arrays = [pointer(columns[x], *shape) for x, shape in zip(_COLUMNS, shapes, strict=True)]
        given = pointer(units, 3), ids.size, ffi.from_buffer("uint64_t[]", ids), *arrays
        call(lib.pse_markers_import, self.theory.handle, *given, self._each + first)

    def _grid(self, modes: Modes) -> NDArray[np.float32]:
        side = self.theory.cells
        field = scipy.fft.irfftn(modes, (side,) * 3, norm="forward", overwrite_x=True, workers=-1)
        return np.concatenate([field[-1:], field, field[:1]])

    def _sort(self) -> None:
        theory = self.theory
        before, self._each = self._each, ffi.new("pse_marker[]", theory.count)
        counts = ffi.new("size_t[]", theory.cells)
        lib.pse_markers_sort(theory.handle, theory.count, before, self._each, counts)

    def step(self, transform: NDArray[Any], shift: float) -> tuple[tuple[Any, ...], Modes]:
        """Follow the mesh's update. `transform` is the host's δ_cb, with `shift` over the box.

        Returns:
            Which of the host's modes change, and what is added to −g̃ δ_cb/n² in them.
        """
        handle, side, count = self.theory.handle, self.theory.cells, self.theory.count
        before = lib.pse_markers_time(handle)
        call(lib.pse_markers_follow, handle, self.theory.mesh.handle)
        lib.pse_markers_move(handle, count, self._each)
        self._sort()
        slab = ffi.new("pse_slab *", [0, side, len(transform), [shift] * 3])
        shared = np.r_[: side // 2 + 1, 1 - side // 2 : 0]
        index = (shared[:, None], shared, slice(side // 2 + 1))
        cold = np.ascontiguousarray(transform[index], np.complex64)
        lib.pse_markers_align(handle, slab, _floats(cold))
        if before < lib.pse_markers_time(handle):
            modes = np.empty_like(cold)
            lib.pse_markers_bulk(handle, slab, _floats(cold), _floats(modes))
            lib.pse_markers_weigh(handle, slab, _floats(self._grid(modes)), count, self._each)
        grid = np.empty((side + 2, side, side), np.float32)
        lib.pse_markers_deposit(handle, slab, count, self._each, _floats(grid))
        grid[1] += grid[-1]
        grid[-2] += grid[0]
        modes = scipy.fft.rfftn(grid[1:-1], workers=-1)
        del grid
        lib.pse_markers_solve(handle, slab, _floats(cold), _floats(modes))
        lib.pse_markers_kick(handle, slab, _floats(self._grid(modes)), count, self._each)
        return index, cold

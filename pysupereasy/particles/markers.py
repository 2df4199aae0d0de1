"""The steps of a run's whole set of δf markers, on one machine."""

from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..linear.markers import MarkerTheory
from ..linear.native import call, ffi, floats, lib, pointer
from ..support.arrays import Array, Chunk
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError
from .fourier import Modes
from .sets import MARKER_TYPE, ParticleSet, id_type, spans

_COLUMNS = ("Coordinates", "Velocities", "Masses", "StartContrast")


class Markers:
    """All of a run's markers. They start unperturbed."""

    def __init__(self, theory: MarkerTheory) -> None:
        self.theory = theory
        self._each = ffi.new("pse_marker[]", theory.count)
        lib.pse_markers_draw(theory.handle, 0, theory.count, self._each)

    def _units(self, a: float) -> Any:
        """Those of `pse_markers_export`."""
        theory, side = self.theory, self.theory.mesh.box_Mpc_h
        mass = theory.Omega * GADGET_CRITICAL_DENSITY * side**3 / theory.count
        return pointer(np.array([side, a**-1.5, mass]))

    def particles(self, a: float) -> ParticleSet:
        theory, count = self.theory, self.theory.count

        def chunk(part: slice) -> Chunk:
            n = part.stop - part.start
            ids, values = np.empty(n, np.uint64), [*np.empty((2, n, 3)), *np.empty((2, n))]
            arrays = ffi.from_buffer("uint64_t[]", ids), *map(pointer, values)
            lib.pse_markers_export(self._units(a), n, self._each + part.start, *arrays)
            stored = ids.astype(id_type(theory.first_id + count))
            return {"ParticleIDs": stored, **dict(zip(_COLUMNS, values, strict=True))}

        background = theory.background_Omega
        return ParticleSet(MARKER_TYPE, count, 0.0, lambda: map(chunk, spans(count)), background)

    def round_as_stored(self, a: float) -> None:
        """Give the velocities the last bit that they have after a snapshot, for exact resuming."""
        place, size = ffi.offsetof("pse_marker", "velocity"), ffi.sizeof("pse_marker")
        shape, unit = (self.theory.count, 3), self._units(a)[1]
        velocity: Array = np.ndarray(shape, float, ffi.buffer(self._each), place, (size, 8))
        np.divide(velocity * unit, unit, out=velocity)

    def adopt(self, particles: ParticleSet, a: float) -> None:
        first, theory = 0, self.theory
        for chunk in particles.chunks():
            ids = np.ascontiguousarray(chunk["ParticleIDs"], np.uint64)
            if first + ids.size > theory.count:
                raise InputError(f"the snapshot has more markers than this run's {theory.count}")
            shapes = [(ids.size, 3)] * 2 + [(ids.size,)] * 2
            arrays = [pointer(chunk[x], *shape) for x, shape in zip(_COLUMNS, shapes, strict=True)]
            given = self._units(a), ids.size, ffi.from_buffer("uint64_t[]", ids), *arrays
            call(lib.pse_markers_import, theory.handle, *given, self._each + first)
            first += ids.size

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
        lib.pse_markers_align(handle, slab, floats(cold))
        if before < lib.pse_markers_time(handle):
            modes = np.empty_like(cold)
            lib.pse_markers_bulk(handle, slab, floats(cold), floats(modes))
            lib.pse_markers_weigh(handle, slab, floats(self._grid(modes)), count, self._each)
        grid = np.empty((side + 2, side, side), np.float32)
        lib.pse_markers_deposit(handle, slab, count, self._each, floats(grid))
        grid[1] += grid[-1]
        grid[-2] += grid[0]
        modes = scipy.fft.rfftn(grid[1:-1], workers=-1)
        del grid
        lib.pse_markers_solve(handle, slab, floats(cold), floats(modes))
        lib.pse_markers_kick(handle, slab, floats(self._grid(modes)), count, self._each)
        return index, cold

"""The C library's linear theory of a run's markers."""

import numpy as np

from ..support.arrays import Array, vector
from ..support.errors import InputError
from .mesh import Mesh
from .native import call, create, ffi, lib, pointer
from .table_file import ResponseTable


class MarkerTheory:
    """What a run's markers carry, and what they would do in linear theory."""

    def __init__(self, table: ResponseTable, mesh: Mesh, cells: int) -> None:
        self.mesh, self.cells, self.count = mesh, cells, int(table["markers"]) ** 3
        self.first_id = int(table["marker_first_id"])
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

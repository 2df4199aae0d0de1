"""The grids that Gadget-4's adapter writes, as slabs in a folder for each output and mesh."""

from pathlib import Path

import numpy as np

from ..linear.native import lib
from ..measure.grids import COMPONENTS
from ..particles.fourier import Grid
from ..support.errors import InputError, require_version
from ..support.progress import track
from .hdf5_output import dataset, one, opened

_SHARED = ("slab_version", "table", "box_Mpc_h", "scale_factor", "lattice_a", "mesh", "slabs")
_FAULT = "is missing or damaged"


class Slabs:
    """One whole set."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with opened(folder / "slab.0.hdf5", _FAULT) as file:
            require_version(folder, one(file.attrs["slab_version"]), lib.PSE_GRIDS_VERSION)
            self._labels = {name: one(file.attrs[name]) for name in _SHARED}
            self.side, self._count = int(self._labels["mesh"]), int(self._labels["slabs"])
            self.a, self.lattice_a = self._labels["scale_factor"], self._labels["lattice_a"]
            self.table, self.box_Mpc_h = self._labels["table"], self._labels["box_Mpc_h"]
            if not (1 <= self._count <= self.side <= lib.PSE_MAX_MESH and 0 < self.a < 100):
                raise ValueError("its mesh, slabs or scale factor cannot be")

    def read(self) -> list[Grid]:
        """δ_cb, δ_hdm and δ_m."""
        fields = [np.empty((self.side,) * 3, np.float32) for _ in COMPONENTS]
        for number in track(range(self._count), "slabs"):
            path = self.folder / f"slab.{number}.hdf5"
            span = lib.pse_span_of(self.side, self._count, number)
            with opened(path, _FAULT) as file:
                wanted = self._labels | {"first_plane": span.first}
                if {name: one(file.attrs[name]) for name in wanted} != wanted:
                    raise InputError(f"{path} does not belong with the other slabs of its folder")
                for name, field in zip(COMPONENTS, fields, strict=True):
                    part = field[span.first : span.first + span.count]
                    dataset(file, name, part.shape).read_direct(part)
                    if not np.isfinite(part).all():
                        raise ValueError(f"{name} has values that are not finite")
        return fields


def list_slabs(folder: Path) -> list[Slabs]:
    """Coarsest first."""
    found = [Slabs(path.parent) for path in sorted(folder.glob("grids_*_*/slab.0.hdf5"))]
    return sorted(found, key=lambda each: each.side)

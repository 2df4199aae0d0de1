"""A frontend that `yt.load` finds by its entry point, for the snapshots of both engines.

yt's reader of Gadget's HDF5 files passes over the units in them, and takes kpc/h.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
from yt.data_objects.unions import ParticleUnion
from yt.frontends.gadget.data_structures import GadgetHDF5Dataset

from ..gadget.hdf5_output import MARK
from ..gadget.snapshots import Particles
from ..particles.sets import MARKER_TYPE

_UNITS = ("UnitLength_in_cm", "UnitMass_in_g", "UnitVelocity_in_cm_per_s")


class SupereasyDataset(GadgetHDF5Dataset):  # type: ignore[misc]
    """With the file's units. Markers are no particles, so "all" and "nbody" leave them out."""

    def _set_code_unit_attributes(self) -> None:
        self._unit_base: dict[str, Any] | None = self._unit_base or {
            key: float(self.parameters[key]) for key in _UNITS
        }
        super()._set_code_unit_attributes()

    def add_particle_union(self, union: ParticleUnion) -> Any:
        if union.name in ("all", "nbody") and Particles(Path(self.filename)).background_Omega:
            kinds = [kind for kind in union if kind != f"PartType{MARKER_TYPE}"]
            union = ParticleUnion(union.name, kinds)
        return super().add_particle_union(union)

    @classmethod
    def _is_valid(cls, filename: str, *args: Any, **kwargs: Any) -> bool:
        with suppress(OSError, KeyError), h5py.File(filename) as file:
            is_ours = MARK in file or "SUPEREASY" in file["Config"].attrs
            return is_ours and "MassTable" in file["Header"].attrs and "Group" not in file
        return False

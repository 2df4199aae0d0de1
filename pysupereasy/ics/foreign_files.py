"""Initial conditions in the HDF5 format that other programs write for Gadget and Arepo."""

import math
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from ..gadget.hdf5_output import one
from ..gadget.snapshots import Particles
from ..support.arrays import Chunk
from ..support.errors import InputError


class ForeignFile(Particles):
    """One file, or any of a numbered set. Lengths may be in Mpc/h or kpc/h.

    Attributes:
        generator: music or monofonic if the file says so, and else "".
        cosmology: Those of HubbleParam, Omega0 and OmegaLambda that it states.
    """

    _UNREADABLE = (
        "is not a whole HDF5 file of initial conditions, in MUSIC's format arepo or monofonIC's "
        "gadget_hdf5"
    )

    def __init__(self, path: Path, box_Mpc_h: float) -> None:
        self.path, self._side = path, box_Mpc_h
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        super().__init__(path)
        if self.counts[0]:
            raise InputError(f"{path} has gas, but the run's particles stand for all cold matter")
        if not self.sets():
            raise InputError(f"{path} has no particles")

    def _units(self) -> dict[str, float]:
        side = one(self.header["BoxSize"])
        if not any(math.isclose(side, unit * self._side, rel_tol=1e-6) for unit in (1, 1000)):
            raise InputError(
                f"{self.path} has a box of {side:g}, but the run has {self._side:g} Mpc/h"
            )
        return {"length": self._side / side, "speed": 1.0, "mass": 1.0}

    def _describe(self, file: h5py.File) -> None:
        super()._describe(file)
        self.generator = "monofonic" if "ICs_parameters" in file else ""
        self.generator = "music" if "Music_levelmin" in self.header else self.generator
        stated = self.parameters | self.header
        values = {key: one(stated.get(key, 0)) for key in ("HubbleParam", "Omega0", "OmegaLambda")}
        self.cosmology = {key: value for key, value in values.items() if value}

    def chunks(self) -> Iterator[Chunk]:
        """Of all types, each particle with its mass."""
        for particles in self.sets():
            for chunk in particles.chunks():
                ids = chunk["ParticleIDs"]
                masses = chunk.get("Masses", np.full(ids.size, particles.mass))
                if not (masses > 0).all() or ids.min() < 0:
                    raise InputError(f"{self.path} has particles with no mass, or a negative ID")
                yield chunk | {
                    "Coordinates": chunk["Coordinates"] % self._side % self._side,
                    "Masses": masses,
                    "ParticleIDs": ids.astype(np.uint64),
                }

    def repeated_ids(self, largest: int) -> int:
        """How many particles have an earlier one's ID. It takes at most 8 bytes for each."""
        count, parts = sum(self.counts), (chunk["ParticleIDs"] for chunk in self.chunks())
        if largest >= 64 * count:
            ids = np.concatenate(list(parts))
            ids.sort()
            return int(np.count_nonzero(ids[1:] == ids[:-1]))
        seen = np.zeros(largest // 64 + 1, np.uint64)
        for ids in parts:
            np.bitwise_or.at(seen, ids >> np.uint64(6), np.uint64(1) << (ids & np.uint64(63)))
        return count - int(np.bitwise_count(seen).sum())

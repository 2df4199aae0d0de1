"""Initial conditions in the HDF5 format that other programs write for Gadget and Arepo."""

import math
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from ..forces.threads import ahead
from ..gadget.hdf5_output import one
from ..gadget.snapshots import Particles
from ..particles.sets import ParticleSet, spans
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

    def _complete(self, particles: ParticleSet, chunk: Chunk) -> Chunk:
        ids, position = chunk["ParticleIDs"], chunk["Coordinates"]
        masses = chunk["Masses"] if "Masses" in chunk else np.full(ids.size, particles.mass)
        if not masses.min() > 0 or ids.min() < 0:
            raise InputError(f"{self.path} has particles with no mass, or a negative ID")
        outside = (position < 0) | (position >= self._side)
        position[outside] = position[outside] % self._side % self._side
        return chunk | {"Masses": masses}

    def chunks(self, particles: ParticleSet) -> Iterator[Chunk]:
        """Of one of the `sets`: each particle within the box, and with its mass."""
        return ahead(self._complete(particles, chunk) for chunk in particles.chunks())

    def _ids(self) -> Iterator[NDArray[np.uint64]]:
        for path in self.files:
            with self.part(path) as file:
                for particles in self.sets():
                    stored = file.get(f"PartType{particles.type}/ParticleIDs", ())
                    yield from (stored[part].astype(np.uint64) for part in spans(len(stored)))

    def repeated_ids(self, largest: int) -> int:
        """How many particles have an earlier one's ID, once `chunks` has checked them all.

        It takes at most 8 bytes for each.
        """
        count = sum(self.counts)
        if largest >= 64 * count:
            ids = np.concatenate(list(self._ids()))
            ids.sort()
            return int(np.count_nonzero(ids[1:] == ids[:-1]))

        def lost_bits(join: np.ufunc) -> int:
            seen = np.zeros(largest // 64 + 1, np.uint64)
            for ids in ahead(self._ids()):
                bits = np.uint64(1) << (ids & np.uint64(63))
                join.at(seen, (ids >> np.uint64(6)).view(np.int64), bits)
            return count - int(np.bitwise_count(seen).sum())

        # Adding is far quicker, and loses bits only if an ID repeats. But carries spoil the count.
        return lost_bits(np.add) and lost_bits(np.bitwise_or)

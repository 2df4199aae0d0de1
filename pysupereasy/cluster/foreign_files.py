"""Initial conditions in the HDF5 format that other programs write for Gadget and Arepo."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from ..gadget.snapshots import spans
from ..support.arrays import Chunk
from ..support.errors import InputError


class ForeignFile:
    """One file, or any of a numbered set. Lengths may be in Mpc/h or kpc/h.

    `generator` is music or monofonic if the file says so, and else "".
    """

    def __init__(self, path: Path, box_Mpc_h: float) -> None:
        self.path, self._box = path, box_Mpc_h
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        try:
            with h5py.File(path) as file:
                header = {key: np.ravel(value) for key, value in file["Header"].attrs.items()}
                self.generator = "monofonic" if "ICs_parameters" in file else ""
            self.generator = "music" if "Music_levelmin" in header else self.generator
            self.a, box = float(header["Time"][0]), float(header["BoxSize"][0])
            self.Omega = [float(header.get(key, [0])[0]) for key in ("Omega0", "OmegaLambda")]
            self._masses, files = header["MassTable"], int(header["NumFilesPerSnapshot"][0])
            high = header.get("NumPart_Total_HighWord", 0 * header["NumPart_Total"])
            self._counts = [
                int(n) + (int(h) << 32) for n, h in zip(header["NumPart_Total"], high, strict=True)
            ]
        except (OSError, LookupError, ValueError):
            raise InputError(
                f"{path} is not a whole HDF5 file of initial conditions; MUSIC's format is arepo, "
                "and monofonIC's gadget_hdf5"
            ) from None
        if not any(math.isclose(box, unit * box_Mpc_h, rel_tol=1e-6) for unit in (1, 1000)):
            raise InputError(f"{path} has a box of {box:g}, but the run has {box_Mpc_h:g} Mpc/h")
        if self._counts[0]:
            raise InputError(f"{path} has gas, but the run's particles stand for all cold matter")
        self._unit, stem = box_Mpc_h / box, re.sub(r"\.\d+$", "", path.stem)
        numbered = (path.with_name(f"{stem}.{n}{path.suffix}") for n in range(files))
        self._paths = [path] if files == 1 else list(numbered)

    def _chunks_in(self, file: h5py.File) -> Iterator[Chunk]:
        for kind in np.flatnonzero(self._counts):
            group = file.get(f"PartType{kind}")
            for part in spans(len(group["ParticleIDs"]) if group else 0):
                own = self._masses[kind] == 0
                mass = group["Masses"][part] if own else self._masses[kind]
                position = group["Coordinates"][part].astype(float) * self._unit
                speed = group["Velocities"][part].astype(float)
                if not (np.isfinite(position + speed).all() and np.all(mass > 0)):
                    raise InputError(f"{file.filename} has values that are not finite, or no mass")
                yield {
                    "Coordinates": position % self._box % self._box,
                    "Velocities": speed,
                    "Masses": np.full(len(position), mass, dtype=float),
                    "ParticleIDs": group["ParticleIDs"][part].astype(np.uint64),
                }

    def chunks(self) -> Iterator[Chunk]:
        """Of all types, each particle with its mass."""
        found = 0
        for path in self._paths:
            try:
                with h5py.File(path) as file:
                    for chunk in self._chunks_in(file):
                        found += len(chunk["Masses"])
                        yield chunk
            except InputError:
                raise
            except (OSError, LookupError, ValueError):
                raise InputError(f"{path} is missing or damaged") from None
        if not found or found != sum(self._counts):
            raise InputError(f"{self.path} has {found} of its {sum(self._counts)} particles")

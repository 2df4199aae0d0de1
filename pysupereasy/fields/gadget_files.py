"""Gadget-4's mass maps and group catalogues, each in one HDF5 file or several."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..gadget.snapshots import file_names
from ..support import constants as c
from ..support.arrays import Array
from ..support.errors import InputError


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    try:
        with h5py.File(path) as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path} is missing or damaged: {error}") from None


def _first_files(folder: Path, subfolder: str, name: str) -> dict[int, Path]:
    """By number. Of two with one number, the newer counts."""
    paths = [*folder.glob(f"{name}_*.hdf5"), *folder.glob(f"{subfolder}_*/{name}_*.0.hdf5")]
    paths.sort(key=lambda path: path.stat().st_mtime)
    found = ((re.search(r"_(\d+)(\.0)?\.hdf5$", path.name), path) for path in paths)
    return dict(sorted({int(match[1]): path for match, path in found if match}.items()))


class _Output:
    """Lengths are in Mpc/h, and masses in 1e10 M_sun/h."""

    _TIME: str

    def __init__(self, first: Path) -> None:
        self.base = first.with_name(first.name.partition(".")[0])
        with _opened(first) as file:
            header, units = file["Header"].attrs, file["Parameters"].attrs
            self._files = file_names(self.base, int(header["NumFiles"]))
            self._length = float(units["UnitLength_in_cm"]) / c.UNIT_LENGTH_CM
            self._mass = float(units["UnitMass_in_g"]) / c.UNIT_MASS_G
            self.box_Mpc_h = float(units["BoxSize"]) * self._length
            self.a = float(header[self._TIME])
            self._describe(header, file["Config"].attrs if "Config" in file else {})

    def _describe(self, header: Any, options: Any) -> None:
        raise NotImplementedError

    def _read(self, dataset: str, here: str, total: int) -> Array:
        parts = []
        for path in self._files:
            with _opened(path) as file:
                if file["Header"].attrs[self._TIME] != self.a:
                    raise InputError(f"{path} is of another time than {self._files[0].name}")
                if file["Header"].attrs[here]:
                    parts.append(file[dataset][:])
        values = np.concatenate(parts, dtype=float) if parts else np.empty(0)
        if len(values) != total or not np.isfinite(values).all():
            raise InputError(f"{self.base} is damaged: {dataset} must have {total} finite entries")
        return values


class MassMap(_Output):
    """The particles' mass in a shell from `near` to `far`, by HEALPix pixel in RING order."""

    _TIME = "AscaleEnd"

    def _describe(self, header: Any, options: Any) -> None:
        self.nside, self.a_far = int(header["Nside"]), float(header["AscaleStart"])
        self.near = float(header["ComDistEnd"]) * self._length
        self.far = float(header["ComDistStart"]) * self._length

    def mass(self) -> Array:
        return self._read("Maps/Mass", "NpixLocal", 12 * self.nside**2) * self._mass


class Catalogue(_Output):
    """The groups of one output."""

    _TIME = "Time"

    def _describe(self, header: Any, options: Any) -> None:
        self.count = int(header["Ngroups_Total"])
        self.least_particles = int(options.get("FOF_GROUP_MIN_LEN", 32))
        self.linking_length = float(options.get("FOF_LINKLENGTH", 0.2))
        self.has_spheres = "subhalo" in self.base.name

    def column(self, name: str) -> Array:
        unit = 1 if "Len" in name else self._length if "Pos" in name else self._mass
        return self._read(f"Group/{name}", "Ngroups_ThisFile", self.count) * unit


def list_mass_maps(folder: Path) -> list[MassMap]:
    """Nearest first."""
    return [MassMap(path) for path in reversed(_first_files(folder, "mapsdir", "maps").values())]


def list_catalogues(folder: Path) -> list[Catalogue]:
    return [Catalogue(path) for path in _first_files(folder, "groups", "fof*_tab").values()]

"""Gadget-4's mass maps and group catalogues, each in one HDF5 file or several."""

import re
from pathlib import Path

import h5py
import numpy as np

from ..gadget.hdf5_output import Output, dataset
from ..support.arrays import Array
from ..support.errors import InputError


def _first_files(folder: Path, subfolder: str, name: str) -> dict[int, Path]:
    """By number. Of two with one number, the newer counts."""
    paths = [*folder.glob(f"{name}_*.hdf5"), *folder.glob(f"{subfolder}_*/{name}_*.0.hdf5")]
    paths.sort(key=lambda path: path.stat().st_mtime)
    found = ((re.search(r"_(\d+)(\.0)?\.hdf5$", path.name), path) for path in paths)
    return dict(sorted({int(match[1]): path for match, path in found if match}.items()))


def _gathered(output: Output, name: str, here: str, total: int) -> Array:
    """A dataset from all files, in each of which the header's `here` counts its rows."""
    parts = []
    for path in output.files:
        with output.part(path) as file:
            if rows := int(file["Header"].attrs[here]):
                parts.append(dataset(file, name, (rows, *file[name].shape[1:]), "fiu")[:])
    values = np.concatenate(parts, dtype=float) if parts else np.empty(0)
    if len(values) != total or not np.isfinite(values).all():
        raise InputError(f"{output.base} is damaged: {name} must have {total} finite entries")
    return values


class MassMap(Output):
    """The particles' mass in a shell from `near` to `far`, by HEALPix pixel in RING order."""

    _TIME = "AscaleEnd"

    def _describe(self, file: h5py.File) -> None:
        self.nside, self.a_far = int(self.header["Nside"]), float(self.header["AscaleStart"])
        self.near = float(self.header["ComDistEnd"]) * self.units["length"]
        self.far = float(self.header["ComDistStart"]) * self.units["length"]

    def mass(self) -> Array:
        return _gathered(self, "Maps/Mass", "NpixLocal", 12 * self.nside**2) * self.units["mass"]


class Catalogue(Output):
    """The groups of one output."""

    def _describe(self, file: h5py.File) -> None:
        self.count = int(self.header["Ngroups_Total"])
        self.least_particles = int(self.options.get("FOF_GROUP_MIN_LEN", 32))
        self.linking_length = float(self.options.get("FOF_LINKLENGTH", 0.2))
        self.has_spheres = "subhalo" in self.base.name

    def column(self, name: str) -> Array:
        kind = {"GroupPos": "length", "GroupVel": "speed"}.get(name, "mass")
        unit = 1 if "Len" in name else self.units[kind]
        if not self.count:  # such a file has no datasets
            return np.empty((0, 6) if "Type" in name else (0,) if kind == "mass" else (0, 3))
        return _gathered(self, f"Group/{name}", "Ngroups_ThisFile", self.count) * unit


def list_mass_maps(folder: Path) -> list[MassMap]:
    """Nearest first."""
    return [MassMap(path) for path in reversed(_first_files(folder, "mapsdir", "maps").values())]


def list_catalogues(folder: Path) -> list[Catalogue]:
    return [Catalogue(path) for path in _first_files(folder, "groups", "fof*_tab").values()]

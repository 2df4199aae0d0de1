"""The one reader of Gadget-4's HDF5 format: snapshots, initial conditions, maps and catalogues."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..support import constants as c
from ..support.errors import InputError

MARK = "Supereasy"  # the group that tells which command wrote a file, and for which run


def file_names(base: Path, files: int, suffix: str = ".hdf5") -> list[Path]:
    endings = [""] if files == 1 else [f".{number}" for number in range(files)]
    return [base.with_name(f"{base.name}{ending}{suffix}") for ending in endings]


@contextmanager
def opened(path: Path, otherwise: str) -> Iterator[h5py.File]:
    try:
        with h5py.File(path) as file:
            yield file
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path} {otherwise}: {error}") from None


def one(value: Any) -> float:
    """An attribute's number, which some programs store as an array, once or for each axis."""
    values = np.unique(value)
    if values.size != 1:
        raise ValueError(f"it has {np.ravel(value).tolist()[:6]} in place of one number")
    return float(values[0])


def dataset(file: h5py.File, name: str, shape: tuple[int, ...], kinds: str = "f") -> h5py.Dataset:
    """`kinds` are NumPy's letters for the types that it may have."""
    found = file[name]
    if not isinstance(found, h5py.Dataset) or found.shape != shape:
        had = getattr(found, "shape", "of a group")
        raise InputError(f"{file.filename}: {name} has the shape {had}, but must have {shape}")
    if found.dtype.kind not in kinds:
        wanted = "floating-point numbers" if "f" in kinds else "integers"
        raise InputError(f"{file.filename}: {name} holds {found.dtype}, but must hold {wanted}")
    return found


class Output:
    """One output, in one file or a numbered set of which `path` is any.

    Attributes:
        base: The name without number and ending.
        a: The scale factor.
        header: The attributes of that group, as `parameters`, `options` and `mark` are of theirs.
        units: The file's, by "length", "speed" and "mass", in Mpc/h, km/s and 1e10 M_sun/h.
    """

    _TIME, _FILES, _UNREADABLE = "Time", "NumFiles", "is missing or damaged"

    def __init__(self, path: Path) -> None:
        with opened(path, self._UNREADABLE) as file:
            self.header: dict[str, Any] = dict(file["Header"].attrs)
            self.parameters, self.options, self.mark = (
                dict(file[name].attrs) if name in file else {}
                for name in ("Parameters", "Config", MARK)
            )
            self.a, files = one(self.header[self._TIME]), int(one(self.header[self._FILES]))
            if not 1 <= files <= 2**20:
                raise ValueError(f"{self._FILES} is {files}")
            self.base = path.with_name(re.sub(r"\.\d+$", "", path.stem))
            self.files = [path] if files == 1 else file_names(self.base, files, path.suffix)
            self.units = self._units()
            side = self.header.get("BoxSize", self.parameters.get("BoxSize"))
            self.box_Mpc_h = one(side) * self.units["length"]
            self._describe(file)

    def _units(self) -> dict[str, float]:
        """Those of a run folder, where it states none."""
        ours = {
            "length": ("UnitLength_in_cm", c.UNIT_LENGTH_CM),
            "speed": ("UnitVelocity_in_cm_per_s", c.UNIT_VELOCITY_CM_S),
            "mass": ("UnitMass_in_g", c.UNIT_MASS_G),
        }
        return {name: one(self.parameters.get(*unit)) / unit[1] for name, unit in ours.items()}

    def _describe(self, file: h5py.File) -> None:
        """Read what else this kind of output needs."""

    @contextmanager
    def part(self, path: Path) -> Iterator[h5py.File]:
        """One of `files`."""
        with opened(path, "is missing or damaged") as file:
            if one(file["Header"].attrs[self._TIME]) != self.a:
                raise InputError(f"{path} is of another time than the other files of {self.base}")
            yield file

"""Columns of numbers as CSV or HDF5."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from .. import __version__
from .arrays import Array
from .files import PathLike, write_text

COLUMNS_VERSION = 1


class AtRedshift(Protocol):
    @property
    def z(self) -> float: ...

    @property
    def columns(self) -> Mapping[str, Array]: ...


def stacked_by_redshift(tables: Sequence[AtRedshift]) -> dict[str, Array]:
    """One table, of a column z and the columns that all have."""
    shared = [name for name in tables[0].columns if all(name in each.columns for each in tables)]
    return {
        "z": np.concatenate([np.full(len(each.columns[shared[0]]), each.z) for each in tables]),
        **{name: np.concatenate([each.columns[name] for each in tables]) for name in shared},
    }


def format_csv(columns: Mapping[str, Array]) -> str:
    text = io.StringIO()
    rows = np.column_stack(list(columns.values()))
    np.savetxt(text, rows, fmt="%.15g", delimiter=",", header=",".join(columns), comments="")
    return text.getvalue()


def write_table(columns: Mapping[str, Array], path: PathLike, force: bool = False) -> None:
    """Write flat columns of one length: as HDF5 if the name ends in .h5 or .hdf5, else as CSV."""
    if Path(path).suffix.lower() not in (".h5", ".hdf5"):
        write_text(path, format_csv(columns), force)
        return
    from .hdf5 import new_hdf5

    with new_hdf5(path, force) as file:
        file.attrs.update(format_version=COLUMNS_VERSION, pysupereasy=__version__)
        file.attrs["units"] = "k: h/Mpc; P: (Mpc/h)^3"
        for name, values in columns.items():
            file[name] = values

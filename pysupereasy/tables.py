"""Tables of the linear response, and the writing of any columns as CSV or HDF5."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from . import __version__
from .files import PathLike, new_file, write_text
from .model import Model
from .native import Array
from .response import Response

COLUMNS_VERSION = 1
_QUANTITIES = ("g_tilde", "hdm_over_cb", "m_over_cb", "growth_cb", "growth_rate_cb")


def table(
    model: Model | PathLike, z: ArrayLike, k: ArrayLike, method: str | None = None
) -> dict[str, Array]:
    """Columns with one row for each redshift and k (h/Mpc), k varying fastest."""
    solution = Response.from_model(model, method).solve(z, k)
    return {
        "z": np.repeat(solution.z, solution.k.size),
        "k": np.tile(solution.k, solution.z.size),
        **{name: getattr(solution, name).ravel() for name in _QUANTITIES},
    }


def format_csv(columns: Mapping[str, Array]) -> str:
    text = io.StringIO()
    rows = np.column_stack(list(columns.values()))
    np.savetxt(text, rows, fmt="%.15g", delimiter=",", header=",".join(columns), comments="")
    return text.getvalue()


def write_table(columns: Mapping[str, Array], path: PathLike, force: bool = False) -> None:
    """HDF5 if the name ends in .h5 or .hdf5, and CSV otherwise."""
    if Path(path).suffix.lower() not in (".h5", ".hdf5"):
        write_text(path, format_csv(columns), force)
        return
    import h5py

    with new_file(path, force) as partial, h5py.File(partial, "w", track_order=True) as file:
        file.attrs.update(format_version=COLUMNS_VERSION, pysupereasy=__version__)
        file.attrs["units"] = "k: h/Mpc; P: (Mpc/h)^3"
        for name, values in columns.items():
            file[name] = values

"""Other codes' parameter files as model files.

It may import `transfer` and all that this may.
"""

import re
from pathlib import Path

from ..cosmology.model_file import save_model
from ..cosmology.universe import Universe
from ..schema.messages import model_from_dict
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.text_input import read_text
from .class_ini import read_class_ini
from .common import Imported
from .fork import read_fork
from .muflr import read_muflr

__all__ = ["import_model"]


def _read(path: Path) -> Imported:
    text = read_text(path)
    if re.search(r"(?m)^\s*\[cosmology\]", text):
        raise InputError(f"{path} is a model file already")
    if re.search(r"(?m)^\s*OmegaNuLin\s", text):
        return read_fork(path, text)
    if re.search(r"(?m)^\s*Omega0\s", text):
        raise InputError(f"{path} is for Gadget-4, but has no OmegaNuLin as the paper's fork has")
    if re.search(r"(?m)^[^#\n]*=", text):
        return read_class_ini(path, text)
    return read_muflr(path, text)


def import_model(source: PathLike, output: PathLike, force: bool = False) -> list[str]:
    """Write a model file from a CLASS .ini, a MuFLR-HDM file, or a param.txt of the paper's fork.

    Returns notes on what was changed or could not be carried over. They head the file too.
    """
    path = Path(source)
    with _read(path) as imported:
        model = model_from_dict(imported.data, f"the model from {path}")
        Universe.of(model)
        heading = "\n".join([f"Imported from {path.name}.", *imported.notes])
        save_model(model, output, force, comment=heading)
    return imported.notes

"""Arrays of numbers: their type, their checking and their short description."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array = NDArray[np.float64]
Chunk = dict[str, NDArray[Any]]  # some particles, by the names of a snapshot's datasets


def vector(values: ArrayLike, name: str = "values") -> Array:
    array = np.ascontiguousarray(values, dtype=np.float64)
    if array.ndim != 1:
        raise InputError(f"{name} must be a number or a flat list, but has the shape {array.shape}")
    return array


def brief_repr(self: Any) -> str:
    """A repr for a dataclass of arrays: the range of flat ones, and the shape of others."""

    def brief(value: object) -> str:
        if not isinstance(value, np.ndarray) or value.size == 0:
            return repr(value)
        if value.ndim > 1:
            return f"<{' × '.join(map(str, value.shape))}>"
        return f"<{value.size} from {value[0]:.4g} to {value[-1]:.4g}>"

    parts = [f"{each.name}={brief(getattr(self, each.name))}" for each in fields(self)]
    return f"{type(self).__name__}({', '.join(parts)})"

"""Arrays of numbers: their type, their checking and their short description."""

import reprlib
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array = NDArray[np.float64]
Chunk = dict[str, NDArray[Any]]  # some particles, by the names of a snapshot's datasets


def numbers(values: ArrayLike, name: str) -> Array:
    """In double precision and C order. NumPy alone would read None as NaN, and drop a mask."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and None not in array.ravel().tolist():
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        array = np.array(None)
    if array.dtype.kind not in "biuf" or np.ma.is_masked(values):
        raise InputError(f"{name} must hold real numbers alone, but is {reprlib.repr(values)}")
    return np.ascontiguousarray(array, dtype=np.float64)


def vector(values: ArrayLike, name: str = "values") -> Array:
    array = numbers(values, name)
    if array.ndim != 1:
        raise InputError(f"{name} must be a number or a flat list, but has the shape {array.shape}")
    return array


def scalar(value: float, name: str) -> float:
    array = numbers(value, name)
    if array.size != 1:
        raise InputError(f"{name} must be one number, but has the shape {array.shape}")
    return float(array.item())


def integer(value: int, name: str) -> int:
    """One that fits C's int."""
    number = scalar(value, name)
    if not (abs(number) < 2**31 and number.is_integer()):
        raise InputError(f"{name} must be a whole number below 2³¹, but is {number:g}")
    return int(number)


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

"""The cffi boundary: NumPy arrays in, status codes out as exceptions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._supereasy import ffi, lib
from ..support.errors import InputError

__all__ = ["call", "create", "ffi", "floats", "lib", "pointer", "require_kind"]


def pointer(array: NDArray[Any] | None, *shape: int) -> Any:
    """A double* that keeps its array alive; a complex array is read as pairs.

    C cannot tell an array's size. So state the `shape` unless the caller has just made the array,
    or takes the size that it gives C from it.
    """
    if array is None:
        return ffi.NULL
    if array.dtype not in (np.float64, np.complex128):
        raise TypeError(f"the C library needs double precision, not {array.dtype}")
    if shape and array.shape != shape:
        raise InputError(f"an array has the shape {array.shape}, but must have {shape}")
    return ffi.from_buffer("double[]", array)


def floats(array: NDArray[Any] | None) -> Any:
    """The same for single precision."""
    return ffi.NULL if array is None else ffi.from_buffer("float[]", array)


def require_kind(value: object, kind: type, name: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, but is a {type(value).__name__}")


def call(function: Callable[..., int], *arguments: Any) -> None:
    error = ffi.new("pse_error *")
    status = function(*arguments, error)
    if status != lib.PSE_OK:
        message = ffi.string(error.message).decode(errors="replace")
        raise (MemoryError if status == lib.PSE_MEMORY else InputError)(message)


def create(kind: str, constructor: Callable[..., int], *arguments: Any) -> Any:
    """A handle of the type pse_<kind>, freed with the Python object."""
    handle = ffi.new(f"pse_{kind} **")
    call(constructor, handle, *arguments)
    return ffi.gc(handle[0], getattr(lib, f"pse_{kind}_free"))

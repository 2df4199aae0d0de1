"""The cffi boundary: NumPy arrays in, status codes out as exceptions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._supereasy import ffi, lib
from ..support.errors import InputError

__all__ = ["call", "create", "ffi", "lib", "pointer"]


def pointer(array: NDArray[Any] | None) -> Any:
    """A double* that keeps its array alive; a complex array is read as pairs."""
    if array is None:
        return ffi.NULL
    if array.dtype not in (np.float64, np.complex128):
        raise TypeError(f"the C library needs double precision, not {array.dtype}")
    return ffi.from_buffer("double[]", array)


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

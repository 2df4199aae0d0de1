"""Writing HDF5 files that fail cleanly."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from .files import PathLike, new_file

_DIRECT = 2**20  # bytes; a longer write is an array's own, and no flush of a buffer


class _Forgiving(io.FileIO):
    """The HDF5 library crashes if a write fails while it closes an object, so it is not told."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        if self.failure and size > _DIRECT:
            raise self.failure
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def writing_hdf5(path: Path, track_order: bool = False) -> Iterator[h5py.File]:
    """A new file at a temporary path. A failed write, as on a full disk, raises OSError."""
    with _Forgiving(path, "w+") as raw:
        try:
            with h5py.File(raw, "w", track_order=track_order) as file:
                yield file
        finally:
            if raw.failure:
                raise raw.failure


@contextmanager
def new_hdf5(path: PathLike, force: bool = False) -> Iterator[h5py.File]:
    """A file that the user named, written whole or not at all. It lists its items in order."""
    with new_file(path, force) as partial, writing_hdf5(partial, track_order=True) as file:
        yield file

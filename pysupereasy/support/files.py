"""Writing files and folders whole or not at all, and never over a user's results unasked."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]


def _sibling(path: Path, purpose: str) -> Path:
    return path.with_name(f".{path.name[:100]}.{purpose}-{secrets.token_hex(4)}")


def refuse_existing(path: Path, force: bool) -> None:
    if not force and path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise InputError(f"{path} exists; choose another name, or replace it with --force")


@contextmanager
def new_file(path: PathLike, force: bool = False) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` if the block succeeds."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"{path} is a folder, but a file is to be written there")
    refuse_existing(Path(path), force)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = _sibling(target, "partial")
    try:
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, force: bool = False) -> None:
    with new_file(path, force) as partial:
        partial.write_text(text, encoding="utf-8")


@contextmanager
def new_folder(path: PathLike, marker: str, force: bool = False) -> Iterator[Path]:
    """Yield a temporary folder, which takes the place of `path` if the block succeeds.

    Even `force` replaces only a folder of the same kind: one that holds the file `marker`.
    """
    target = Path(path).resolve()

    def check() -> None:
        refuse_existing(Path(path), force)
        if target.is_file() or (
            target.exists() and any(target.iterdir()) and not (target / marker).exists()
        ):
            raise InputError(f"{path} has no {marker}, so it is not ours to replace")
        if Path.cwd().is_relative_to(target):
            raise InputError(f"{path} holds the working directory; name a folder of its own")

    check()
    target.parent.mkdir(parents=True, exist_ok=True)
    partial, old = _sibling(target, "partial"), _sibling(target, "replaced")
    partial.mkdir()
    try:
        yield partial
        check()
        if target.exists():
            target.rename(old)
        partial.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(partial, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)

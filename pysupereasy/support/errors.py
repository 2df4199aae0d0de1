"""How the package reports problems with its input."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(part.strip() for part in message.splitlines()))


class ModelWarning(UserWarning):
    """Input that is allowed, but is probably not what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=3)


def require_version(name: object, found: float, newest: int) -> None:
    if found > newest:
        raise InputError(f"{name} has version {found:g}, but this release reads up to {newest}")


@contextmanager
def reading(path: object) -> Iterator[None]:
    """For a file that we wrote: a part that is missing or malformed means that it is damaged."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


@contextmanager
def blaming(path: object) -> Iterator[None]:
    """For a check of a file's content that does not know its name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

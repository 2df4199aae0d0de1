"""How the package reports problems with its input."""

import warnings


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(part.strip() for part in message.splitlines()))


class ModelWarning(UserWarning):
    """Input that is allowed, but is probably not what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=3)

"""Linear response of massive neutrinos and other hot relics, for Gadget-4.

The names below are the public interface. They load on first use, so that the command line
starts quickly; `__init__.pyi` lists them, for this module and for type checkers alike.
"""

import lazy_loader

from . import _released

__version__ = "0.2.0"

_public, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
_released.install()


def __getattr__(name: str) -> object:
    return _released.load(name) if name in _released.HOMES else _public(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

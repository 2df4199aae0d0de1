"""Where the adapter is hooked into Gadget-4, and with what."""

from . import background, force, initial, outputs, startup
from .build import NOTES
from .entries import OPTION, Hook, Note

__all__ = ["HOOKS", "NOTES", "OPTION", "Hook", "Note"]

HOOKS = [*startup.HOOKS, *background.HOOKS, *force.HOOKS, *initial.HOOKS, *outputs.HOOKS]

"""Where the adapter is hooked into Gadget-4, and with what."""

from . import background, force, groups, initial, markers, outputs, restarts, revisions, startup
from .build import NOTES
from .entries import OPTION, Hook, Note

__all__ = ["HOOKS", "NOTES", "OPTION", "Hook", "Note"]

HOOKS = [
    hook
    for part in (startup, background, force, initial, markers, outputs, restarts, groups, revisions)
    for hook in part.HOOKS
]

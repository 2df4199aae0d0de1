"""The patch that puts the response into a user's Gadget-4 tree."""

from .patcher import Changes, patch

__all__ = ["Changes", "patch"]

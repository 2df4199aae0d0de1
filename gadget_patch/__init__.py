"""The patch that puts the response into a user's Gadget-4 tree.

It may import `support`.
"""

from .patcher import Changes, patch

__all__ = ["Changes", "patch"]

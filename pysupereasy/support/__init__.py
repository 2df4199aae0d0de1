"""Errors, safe writing, text input, progress, constants and limits."""

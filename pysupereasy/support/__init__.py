"""Errors, safe writing, text input, progress, constants and limits.

It imports no other part of the package.
"""

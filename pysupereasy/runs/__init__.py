"""The run folder: planning it, writing it, opening it and finding its results.

It may import `gadget`, `transfer` and all that these may.
"""

"""Initial conditions, hot particles and the built-in box.

It may import `runs` and all that this may.
"""

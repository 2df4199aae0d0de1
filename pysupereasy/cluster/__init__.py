"""A run folder on a cluster: preparing it, checking it, and following its jobs.

It may import `particles` and all that this may.
"""

"""A run folder on a cluster: checking it, and following its job.

It may import `particles` and all that this may.
"""

"""A run folder on a cluster: checking it, and following its jobs."""

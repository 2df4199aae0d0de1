"""CLASS in a process of its own, behind a cache. It knows nothing of models."""

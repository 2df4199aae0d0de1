"""Initial conditions as files: our own, a continued run's, and other programs'."""

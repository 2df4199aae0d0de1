"""The C library from Python: the response, its mesh interface and its table file."""

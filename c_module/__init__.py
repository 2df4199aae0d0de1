"""The C library's sources, shipped so that `pysupereasy patch` can install them."""

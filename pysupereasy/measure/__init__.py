"""Spectra, grids and the range of trust, from particles wherever they came from."""

"""Matter as a field: grids, shells, planes and lensing maps; and the haloes in it."""

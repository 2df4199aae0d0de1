"""Each engine's gravity, with the modes that it gives a particle lattice and its errors."""

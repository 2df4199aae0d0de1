"""Sets of particles, their densities, and fields on a periodic grid."""

"""From a model file to species, densities and flows."""

"""Linear spectra and transfer functions, from cached runs of CLASS."""

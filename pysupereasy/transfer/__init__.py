"""Linear spectra and transfer functions, from cached runs of CLASS.

It may import `linear` and all that this may.
"""

"""Science from models and finished runs: spectra, figures and matched models.

It may import `particles` and all that this may.
"""

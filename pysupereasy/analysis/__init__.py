"""Science from models and finished runs: spectra, figures and matched models."""

"""Writes mass_functions.csv, by CAMB and CCL alone: nothing of pysupereasy is used.

It has the fits of Watson et al. (FOF) and Tinker et al. (200m) for the model nu465 of
tests/models.py, from the density and the linear spectrum of cold matter and baryons.
"""

from importlib.metadata import version
from pathlib import Path

import camb
import numpy as np
import pyccl

H, OMEGA_B, OMEGA_CB = 0.6766, 0.049, 0.311 - 0.465 / 93.14 / 0.6766**2
Z, M = np.linspace(2, 0, 9), np.geomspace(1e13, 1e15, 5)  # in M_sun/h

if __name__ == "__main__":
    keys = {"ombh2": OMEGA_B * H**2, "omch2": (OMEGA_CB - OMEGA_B) * H**2, "H0": 100 * H}
    parameters = camb.set_params(**keys, mnu=0.465, num_massive_neutrinos=3, As=2.1e-9, ns=0.966)
    parameters.set_matter_power(Z, kmax=30, accurate_massive_neutrino_transfers=True)
    parameters.WantCls = False
    k = np.geomspace(1e-4, 30, 1500)
    cold = camb.get_results(parameters).get_matter_power_interpolator(
        False, "delta_nonu", "delta_nonu", hubble_units=False, k_hunit=False
    )
    linear = {"a": 1 / (1 + Z), "k": k, "delta_matter:delta_matter": cold.P(Z[::-1], k)[::-1]}
    cosmology = pyccl.CosmologyCalculator(
        Omega_c=OMEGA_CB - OMEGA_B, Omega_b=OMEGA_B, h=H, n_s=0.966, A_s=2.1e-9, pk_linear=linear
    )
    fits = (
        pyccl.halos.MassFuncWatson13(mass_def="fof"),
        pyccl.halos.MassFuncTinker08(mass_def="200m"),
    )
    rows = [
        (z, mass, *(fit(cosmology, mass / H, 1 / (1 + z)) / np.log(10) / H**3 for fit in fits))
        for z in (0, 1)
        for mass in M
    ]
    head = f"CAMB {version('camb')} and CCL {version('pyccl')}: z, M, and dn/dlnM for fof and 200m"
    np.savetxt(Path(__file__).with_suffix(".csv"), rows, "%.6g", ",", header=head)

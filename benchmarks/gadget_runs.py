"""What the benchmarks of whole Gadget-4 runs share: one model, and its folders."""

import subprocess
from pathlib import Path
from typing import Any

import numpy as np

import pysupereasy as pse
from pysupereasy.support.arrays import Array

EDGES = np.array([0, 1 / 8, 1 / 4, 3 / 8, 1 / 2])  # over the particles' Nyquist frequency
_COSMOLOGY = {"h": 0.6766, "Omega_m": 0.311, "Omega_b": 0.049, "n_s": 0.966, "A_s": 2.1e-9}
_NEUTRINOS = {"kind": "neutrinos", "sum_mass_eV": 0.465, "ordering": "degenerate"}
_MAKE = "import pysupereasy as p; p.make_params(p.Model(**%r), 'release', job=p.Job(ranks=1))"


def model_keys(simulation: dict[str, Any], hot: bool = True) -> dict[str, Any]:
    box = simulation | {"fixed_amplitudes": True}
    return {"cosmology": _COSMOLOGY, "hdm": [_NEUTRINOS] * hot, "simulation": box}


def release_folder(python: Path, work: Path, box: dict[str, Any], ics: bool = False) -> Path:
    """WORK/release, with the defaults of release 0.1.0 and the mesh of its examples."""
    script = _MAKE % model_keys(box | {"mesh": 2 * box["particles"]})
    work.mkdir(parents=True, exist_ok=True)
    if not (work / "release").exists():
        command = [str(python.absolute()), "-I", "-c", script + "; p.make_ics('release')" * ics]
        subprocess.run(command, cwd=work, check=True)
    return work / "release"


def binned(run: pse.Run, edges: Array) -> Array:
    """The mean of P_cb between edges in h/Mpc, as [output, bin]."""
    return np.array(
        [
            np.histogram(each["k"], edges, weights=each["modes"] * each["P_cb"])[0]
            / np.histogram(each["k"], edges, weights=each["modes"])[0]
            for each in pse.spectra(run, bins_per_decade=1000)
        ]
    )

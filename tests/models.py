"""The models that the tests share."""

from pathlib import Path

import pytest

import pysupereasy as pse

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="they read other authors' data from ../shared, which is absent"
)

PLANCK = {"h": 0.6766, "Omega_m": 0.311, "Omega_b": 0.049, "n_s": 0.966, "A_s": 2.1e-9}
LINEAR_A_S = 2.1e-15
MINIMAL = {"kind": "neutrinos", "masses_eV": [0.0, 0.009, 0.05]}
NU465 = {"kind": "neutrinos", "sum_mass_eV": 0.465, "ordering": "degenerate"}
HOT = {
    "lcdm": [],
    "nu465": [NU465],
    "minimal": [MINIMAL],
    "w0wa": [NU465],
    "e3": [MINIMAL, {"kind": "bose-einstein", "mass_eV": 0.23, "temperature_K": 1.86, "dof": 1}],
    "e2": [{"kind": "neutrinos", "sum_mass_eV": 0.161, "ordering": "normal"}],
    "e4": [{"kind": "neutrinos", "sum_mass_eV": 0.315, "ordering": "normal"}],
    "cold": [{"kind": "fermi-dirac", "mass_eV": 5.0, "temperature_K": 0.8, "dof": 2}],
    "sterile": [MINIMAL, {"kind": "fermi-dirac", "mass_eV": 1.0, "temperature_K": 1.2, "dof": 2}],
}


def model(name, method="mflr", *, linear=False, hybrid=None, **simulation):
    cosmology = {**PLANCK, **({"w0": -0.8, "wa": -0.6} if name == "w0wa" else {})}
    return pse.Model(
        cosmology={**cosmology, **({"A_s": LINEAR_A_S} if linear else {})},
        hdm=HOT[name],
        response={"method": method},
        simulation=simulation or None,
        hybrid=hybrid,
    )


def with_hot(*entries, **cosmology):
    return pse.Model(cosmology={**PLANCK, **cosmology}, hdm=entries)

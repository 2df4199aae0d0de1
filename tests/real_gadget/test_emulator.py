"""Real Gadget-4 against EuclidEmulator2, through `validate`."""

import pytest

import pysupereasy as pse
from pysupereasy.validation.cases import EMULATED

from .binaries import SETTINGS
from .test_lattice import few_steps, from_make_ics

# The last bin ends at the Nyquist frequency, 1 h/Mpc.
SIMULATION = {**SETTINGS["fine"], "box_Mpc_h": 192.0, "output_redshifts": (1, 0), **few_steps(0.24)}


@pytest.fixture(scope="module")
def errors(gadget):
    pytest.importorskip("euclidemu2")
    runs = {}
    for name, total in {"EE150": 0.15, "EE0": 0.0}.items():
        hot = {"kind": "neutrinos", "sum_mass_eV": total, "ordering": "degenerate"}
        model = pse.Model(cosmology=EMULATED, hdm=[hot], simulation=SIMULATION)
        runs[name] = from_make_ics(gadget, "fine", model).path
    report = pse.validate(gadget.new_path(), runs=runs, only=["emulator"])
    print(report.text)
    return {check.name: check.value for check in report.checks}


@pytest.mark.parametrize("z", [0, 1])
def test_ratio_is_the_emulators(errors, z):
    assert errors[f"over 0 eV: z = {z}, bins to k = 0.83 h/Mpc"] < 0.5

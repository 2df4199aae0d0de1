"""Real Gadget-4 against EuclidEmulator2, through `validate`."""

from itertools import product

import pytest

import pysupereasy as pse
from pysupereasy.validation.cases import EMULATED

from .binaries import SETTINGS

# Enough for a ratio, on scales that lie far above the softening.
FEW_STEPS = {
    "max_step": 0.062,
    "softening_Mpc_h": 0.24,
    "gadget_parameters": {"ErrTolIntAccuracy": 0.05, "ActivePartFracForNewDomainDecomp": 0.2},
}
# The last bin ends at the Nyquist frequency, 1 h/Mpc.
SIMULATION = {**SETTINGS["fine"], "box_Mpc_h": 192.0, "output_redshifts": (1, 0), **FEW_STEPS}
MISSED = pytest.mark.xfail(reason="0.71 %: see docs/validation.md", strict=True)


@pytest.fixture(scope="module")
def errors(gadget):
    pytest.importorskip("euclidemu2")
    runs = {}
    for (name, total), paired in product({"EE150": 0.15, "EE0": 0.0}.items(), (False, True)):
        hot = {"kind": "neutrinos", "sum_mass_eV": total, "ordering": "degenerate"}
        box = {**SIMULATION, "paired_phases": paired}
        run = gadget.folder("fine", pse.Model(cosmology=EMULATED, hdm=[hot], simulation=box))
        pse.make_ics(run)
        runs[name + "-paired" * paired] = gadget.run(run, "fine").path
    report = pse.validate(gadget.new_path(), runs=runs, only=["emulator"])
    print(report.text)
    return {check.name: check.value for check in report.checks}


@pytest.mark.parametrize("z", [0, pytest.param(1, marks=MISSED)])
def test_ratio_is_the_emulators(errors, z):
    assert errors[f"over 0 eV: z = {z}, bins to k = 0.84 h/Mpc"] < 0.5

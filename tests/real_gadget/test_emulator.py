"""Real Gadget-4 against EuclidEmulator2, through `validate`."""

import pytest

import pysupereasy as pse
from pysupereasy.validation.cases import CONTROL, EMULATED

from .binaries import SETTINGS

SIMULATION = {
    **SETTINGS["emulator"],
    "box_Mpc_h": 256.0,
    "output_redshifts": (1, 0),
    # Few steps, so that the three runs take under an hour.
    "start_redshift": 24.0,
    "max_step": 0.051,
    "softening_Mpc_h": 0.4,
    "gadget_parameters": {"ErrTolIntAccuracy": 0.05, "ActivePartFracForNewDomainDecomp": 0.2},
}
MODELS = {"EE150": (EMULATED, 0.15), "EE0": (EMULATED, 0.0), "EEcontrol": (CONTROL, 0.0)}
MISSED = pytest.mark.xfail(reason="0.81 %: see docs/validation.md", strict=True)


@pytest.fixture(scope="module")
def errors(gadget):
    pytest.importorskip("euclidemu2")
    runs = {}
    for name, (cosmology, total) in MODELS.items():
        hot = {"kind": "neutrinos", "sum_mass_eV": total, "ordering": "degenerate"}
        model = pse.Model(cosmology=cosmology, hdm=[hot], simulation=SIMULATION)
        run = gadget.folder("emulator", model)
        pse.make_ics(run)
        runs[name] = gadget.run(run, "emulator").path
    report = pse.validate(gadget.new_path(), runs=runs, only=["emulator"])
    print(report.text)
    return {check.name: check.value for check in report.checks}


@pytest.mark.parametrize(
    ("reference", "z"),
    [("0 eV", 0), pytest.param("0 eV", 1, marks=MISSED), ("control", 0), ("control", 1)],
)
def test_ratio_is_the_emulators(errors, reference, z):
    assert errors[f"over {reference}: z = {z}, bins to k = 0.99 h/Mpc"] < 0.5

"""Other compile options, units, rank counts and revisions give the plain run's spectrum."""

import itertools

import pytest

import pysupereasy as pse
from pysupereasy.gadget.run_files import set_parameter
from pysupereasy.gadget.snapshots import Snapshot

from .binaries import REVISIONS
from .driver import BRIEF, edit, last_snapshot, measured, power

# Without the response, the spectrum on these scales would be 5 to 15 % lower.
KEYS = {"output_redshifts": (9, 0), "start_redshift": 99.0, "lattice_correction": False}
# So that many particles take steps of their own.
SHORT_STEPS = {**KEYS, "accuracy": "reference"}


def against_plain(gadget, label, run, method="mflr", **keys):
    plain = gadget.finished("small", "nu465", method, **KEYS, **keys)
    return measured(label, power(run) / power(plain) - 1)


@pytest.mark.parametrize(("binary", "ranks"), [("small", 1), ("column", 2), ("helper", 4)])
def test_configuration(gadget, binary, ranks):
    run = gadget.finished(binary, ranks=ranks, **KEYS)
    has_helper = "assisting one-sided communication" in (run.path / "log").read_text()
    assert has_helper == (binary == "helper")
    assert against_plain(gadget, f"{binary} on {ranks} ranks", run) < 0.01


@pytest.mark.parametrize(("binary", "shells"), [("single", 14), ("hierarchical", 14), ("gas", 4)])
def test_configuration_with_other_force_errors(gadget, binary, shells):
    """Another integrator or particle lattice changes P itself, so the ratio to ΛCDM is compared."""
    ratios = [
        power(gadget.finished(each, **SHORT_STEPS))
        / power(gadget.finished(each, "lcdm", **SHORT_STEPS))
        for each in (binary, "small")
    ]
    print(100 * (ratios[0] / ratios[1] - 1))
    assert measured(binary, (ratios[0] / ratios[1] - 1)[:shells]) < 0.2


def test_hierarchical_gravity_has_forces_on_subsets(gadget):
    log = (gadget.finished("hierarchical", **SHORT_STEPS).path / "log").read_text()
    assert len({line for line in log.splitlines() if "Start tree gravity" in line}) > 10


def test_gas_is_part_of_the_cold_matter(gadget):
    run = gadget.finished("gas", **KEYS)
    gas, dark = Snapshot(run.path / "output/snapshot_001").sets()
    gas_mass = sum(chunk["Masses"].sum() for chunk in gas.chunks())
    assert gas_mass / (gas_mass + dark.mass * dark.count) == pytest.approx(
        0.049 / run.universe.Omega_cb, rel=1e-6
    )


def test_kpc_units(gadget):
    lengths = {"BoxSize": 300e3, "SofteningComovingClass0": 375, "SofteningMaxPhysClass0": 375}
    run = gadget.run(
        edit(gadget.folder("small", **KEYS), UnitLength_in_cm=3.085678e21, Hubble=0.1, **lengths),
        "small",
    )
    assert against_plain(gadget, "kpc", run) < 0.01
    ours, plain = (pse.spectra(each)[-1] for each in (run, gadget.finished("small", **KEYS)))
    assert ours["P_hdm"][:3] == pytest.approx(plain["P_hdm"][:3], rel=0.01)


@pytest.mark.parametrize(
    ("revision", "method"),
    [
        pytest.param(*pair, marks=[pytest.mark.quick] * (pair == ("724ac36", "mflr")))
        for pair in itertools.product(REVISIONS, ["mflr", "generalised"])
    ],
)
def test_revision(gadget, revision, method):
    run, plain = (gadget.finished(each, "nu465", method, **BRIEF) for each in (revision, "small"))
    assert measured(f"{revision} {method}", power(run) / power(plain) - 1) < 0.01
    assert pse.spectra(run)[-1].z == pytest.approx(0, abs=1e-6)


def test_without_the_option_the_patch_changes_no_bit(gadget):
    snapshots = []
    for binary in ("pristine", "off"):
        run = gadget.folder(binary, "lcdm", max_step=0.15, softening_Mpc_h=2.0, start_redshift=99.0)
        text = set_parameter((run.path / "param.txt").read_text(), "OmegaLambda", 0.689)
        own = ("NLR ", "SupereasyTable ", "ReadyMadeICs ")
        (run.path / "param.txt").write_text(
            "".join(line for line in text.splitlines(True) if not line.startswith(own))
        )
        snapshots.append(last_snapshot(gadget.run(run, binary)))
    assert snapshots[0] == snapshots[1]


def test_snapshot_opens_in_pynbody(gadget):
    from ..nbody.test_initial_conditions import check_in_pynbody

    run = gadget.finished("small", **KEYS)
    check_in_pynbody(run.path / "output/snapshot_000.hdf5", run, 0.1)

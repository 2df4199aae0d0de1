"""The lattice correction in real Gadget-4, against CLASS and against finer runs."""

import numpy as np
import pytest

import pysupereasy as pse
from calibration.cases import Case
from calibration.run import stored
from pysupereasy.gadget.snapshots import list_snapshots
from pysupereasy.matter.start import hot_matter
from pysupereasy.measure.fine import fine_spectrum
from pysupereasy.runs.provenance import frame_of

from ..models import model
from .binaries import SETTINGS
from .driver import measured

OUTPUTS = {"output_redshifts": (3, 1, 0)}
LINEAR = {"linear": True, "box_Mpc_h": 256.0, "lattice_redshift": 0.0, "max_step": 0.025, **OUTPUTS}
EDGES = np.array([0.5, 1.5, 2.5, 3.5, 5.5, 7.5, 9.5, 12.0])  # to three quarters of 32³'s Nyquist


def from_make_ics(gadget, binary, cosmos):
    """Its phases are the same for any number of particles, and in the box."""
    run = gadget.folder(binary, cosmos)
    pse.make_ics(run)
    return gadget.run(run, binary)


@pytest.mark.parametrize("name", ["lcdm", "nu465", "e3"])
def test_linear_spectrum_is_that_of_class(gadget, name):
    for each in pse.spectra(gadget.finished("coarse", name, **LINEAR)):
        error = each["P_cb"] / each["P_cb_linear"] - 1
        assert measured(f"{name} z = {each.z:.0f}, to a fifth of Nyquist", error[:3]) < 0.1
        assert measured("to half", error[:8]) < 1
        assert measured("in the range of trust", error[each["trusted"] > 0]) < 1


def test_curved_universes_grow_as_well_as_a_flat_one(gadget):
    errors = {}
    for Omega_k in (0, -0.05, 0.05):
        flat = model("nu465", **SETTINGS["exact"], **{**LINEAR, "box_Mpc_h": 400.0})
        cosmos = flat.replace(cosmology=flat.cosmology.replace(Omega_k=Omega_k))
        outputs = pse.spectra(gadget.run(gadget.folder("exact", cosmos), "exact"))
        errors[Omega_k] = np.array([each["P_cb"] / each["P_cb_linear"] - 1 for each in outputs])
        # This mesh of twice the particles costs 0.10 % there, and one of 8 times 0.007 %.
        assert measured(f"Omega_k = {Omega_k}, first bin", errors[Omega_k][:, 0]) < 0.15
        trusted = np.array([each["trusted"] > 0 for each in outputs])
        assert measured("in the range of trust", errors[Omega_k][trusted]) < 1
        assert measured("against the flat run", (errors[Omega_k] - errors[0])[:, :4]) < 0.05


def binned(run, edges):
    """P_cb as the particles have it, at each output."""
    for snapshot in list_snapshots(run.path / "output").values():
        fine = fine_spectrum(hot_matter(run), frame_of(run, snapshot)).columns
        n = fine["k"] * run.simulation.box_Mpc_h / (2 * np.pi)
        power, modes = (
            np.histogram(n, edges, weights=fine["modes"] * w)[0] for w in (fine["P_cb"], 1)
        )
        yield power / modes


@pytest.mark.parametrize("spacing", [2, 4, 8])
def test_default_run_matches_a_finer_one(gadget, spacing):
    """The finer one is also a reference of calibration/, whose stored spectra must be its own."""
    case = Case("gadget", "nu465", 1, 32 * spacing, 64)
    coarse = model("nu465", box_Mpc_h=32.0 * spacing, **SETTINGS["coarse"], **OUTPUTS)
    coarse, fine = (
        from_make_ics(gadget, *each) for each in [("coarse", coarse), ("mesh256", case.model())]
    )
    raw = np.array([*binned(coarse, EDGES)]) / np.array([*binned(fine, EDGES)]) - 1
    largest = {
        z: measured(f"{spacing} Mpc/h, z = {z}", row) for z, row in zip((3, 1, 0), raw, strict=True)
    }
    for ours, theirs in zip(pse.spectra(coarse), binned(fine, np.arange(0.5, 16)), strict=True):
        error = (ours["P_cb"][:15] / theirs - 1)[ours["trusted"][:15] > 0]
        assert measured(f"z = {ours.z:.0f}, in {error.size} trusted bins", error) < 1
    assert largest[1] < 1.5
    found = np.array([*binned(fine, np.arange(0.5, 16))][1:])
    kept = np.array(stored()[str(case)]["P_cb"])[1:, :15]
    assert measured("the stored spectra", found / kept - 1) < 0.3

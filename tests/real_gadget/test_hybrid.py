"""Hybrid runs in real Gadget-4."""

import numpy as np
import pytest

import pysupereasy as pse

from .driver import edit, last_snapshot, measured

HYBRID = {"max_speed_km_s": 600.0, "particles": 16}
KEYS = {"output_redshifts": (9, 0), "softening_Mpc_h": 2.0}


def with_ics(gadget):
    run = gadget.folder("small", "e3", hybrid=HYBRID, **KEYS)
    pse.make_ics(run)
    return run


def test_hybrid_run_ends_and_resumes_bit_for_bit(gadget):
    unbroken = gadget.run(with_ics(gadget), "small")
    resumed = gadget.run(gadget.interrupt(with_ics(gadget), "small"), "small", 1)
    assert last_snapshot(resumed) == last_snapshot(unbroken)
    assert pse.spectra(unbroken)[-1]["P_hdm"][0] > 0


@pytest.mark.filterwarnings("ignore::pysupereasy.ModelWarning")
def test_conversion_of_a_run_that_ngenic_started(gadget):
    """A late conversion and a large box keep the shot noise of so few particles small."""
    keys = {"box_Mpc_h": 600.0, "softening_Mpc_h": 8.0, "output_redshifts": (9, 0)}
    hybrid = {**HYBRID, "particles": 32, "redshift": 9.0}
    first = gadget.run(gadget.folder("small", "e3", hybrid=hybrid, **keys), "small")
    second = pse.convert(first, gadget.new_path())
    assert (first.path / "Config.sh").read_text() == (second.path / "Config.sh").read_text()
    today = pse.spectra(gadget.run(second, "small"), gadget.finished("small", "e3", **keys))[-1]
    slow = slice(second.converted)
    flows = pse.Response.from_model(second.model).solve(0, today["k"], flows=True).flow_density[0]
    expected = np.average(flows[slow], axis=0, weights=second.flows.Omega[slow])
    error = today["P_hot_cb"] / today["P_cb"] / expected - 1
    print(expected, error, today["P_m_ratio"])
    mean = np.average(error[:5], weights=today["modes"][:5])  # single bins scatter by 4 %
    assert measured("hot over cold, against MFLR", mean) < 3
    assert measured("P_m against MFLR", today["P_m_ratio"][:2] - 1) < 0.25


def test_hybrid_run_needs_its_particles_and_state(gadget):
    assert "make-ics" in gadget.refusal(edit(with_ics(gadget), ReadyMadeICs=0), "small")
    run = with_ics(gadget)
    (run.path / "ics.supereasy").unlink()
    assert "cannot read ics.supereasy" in gadget.refusal(run, "small")

"""Hybrid runs in real Gadget-4."""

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
    pse.simulate(unbroken)
    tree, box = (pse.spectra(unbroken, engine=engine)[-1] for engine in ("gadget", "box"))
    assert (
        measured(
            "hot over cold, against the box",
            (tree["P_hot_cb"] / tree["P_cb"] / (box["P_hot_cb"] / box["P_cb"]))[:2] - 1,
        )
        < 3
    )


@pytest.mark.parametrize("redshift", [99.0, 19.0])
def test_conversion_of_a_run_that_ngenic_started(gadget, redshift):
    first = gadget.run(
        gadget.folder("small", "e3", hybrid={**HYBRID, "redshift": redshift}, **KEYS), "small"
    )
    second = pse.convert(first, gadget.new_path())
    assert (first.path / "Config.sh").read_text() == (second.path / "Config.sh").read_text()
    today = pse.spectra(gadget.run(second, "small"), gadget.finished("small", "e3", **KEYS))[-1]
    print(today["P_m_ratio"], today["P_hdm_ratio"])
    assert measured(f"P_m after conversion at z = {redshift}", today["P_m_ratio"][:3] - 1) < 1


def test_hybrid_run_needs_its_particles_and_state(gadget):
    assert "make-ics" in gadget.refusal(edit(with_ics(gadget), ReadyMadeICs=0), "small")
    run = with_ics(gadget)
    (run.path / "ics.supereasy").unlink()
    assert "cannot read ics.supereasy" in gadget.refusal(run, "small")

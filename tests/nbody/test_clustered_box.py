"""The built-in box where matter is strongly clustered: its force, its steps and its trust."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysupereasy as pse
from pysupereasy.forces.mesh import BoxSteps

from ..models import gadget_power


@pytest.fixture
def finished(make_run):
    def make(keys, **settings):
        with warnings.catch_warnings(action="ignore"):  # of the box's size
            run = make_run(**keys, fixed_amplitudes=True)
        pse.simulate(run, **settings)
        return run

    return make


@pytest.mark.parametrize(("box", "side"), [(256.0, 32), (128.0, 32), (64.0, 32), (64.0, 64)])
def test_default_run_against_gadget(finished, box, side):
    """Without the sharpening, 32³ in 64 Mpc/h is 5 % low in the eighth shell today."""
    keys = {"box_Mpc_h": box, "particles": side, "mesh": 2 * side, "output_redshifts": (3, 1, 0)}
    outputs = pse.spectra(finished(keys, snapshots=False))[1:]
    for ours, theirs in zip(outputs, gadget_power(box), strict=True):
        error, trusted = np.abs(ours["P_cb"][:15] / theirs - 1), ours["trusted"][:15] > 0
        assert error[:8].max() < 0.018
        assert trusted.sum() >= 3
        assert error[trusted].max() < 0.01


@pytest.mark.slow
def test_default_steps_resolve_the_haloes_of_a_fine_mesh(finished):
    """Steps that are even in ln a lose 10 % here."""
    keys = {"box_Mpc_h": 16.0, "particles": 32, "mesh": 64, "output_redshifts": (1, 0)}
    default, short = (pse.spectra(finished(keys, **step)) for step in ({}, {"step": 0.03}))
    for ours, theirs in zip(default, short, strict=True):
        assert ours["P_cb"][:8] == pytest.approx(theirs["P_cb"][:8], rel=0.015)


def test_long_steps_narrow_the_range_of_trust(finished):
    keys = {"box_Mpc_h": 64.0, "particles": 32, "mesh": 64, "output_redshifts": (3, 1, 0)}
    outputs = pse.spectra(finished(keys, step=0.3, snapshots=False))[1:]
    for ours, theirs in zip(outputs, gadget_power(64), strict=True):
        error, trusted = np.abs(ours["P_cb"][:15] / theirs - 1), ours["trusted"][:15] > 0
        assert error[trusted].max(initial=0) < 0.01


@given(
    st.lists(st.floats(1e-3, 1), min_size=2, max_size=2).map(sorted),
    st.floats(0.01, 0.5),
    st.floats(0.02, 30),
    st.booleans(),
)
def test_steps_keep_both_limits_and_waste_none(ends, longest, cell_Mpc_h, in_pairs):
    ends = np.round(ends, 6)
    times = np.r_[ends[0], BoxSteps.for_cell(longest, cell_Mpc_h).between(*ends, in_pairs)]
    assert times[-1] == ends[1]
    assert not (in_pairs and times.size % 2 == 0)
    a = np.geomspace(*ends, 2000)
    needed = np.trapezoid(np.maximum(1, a / cell_Mpc_h), np.log(a)) / longest
    assert needed - 0.01 <= times.size - 1 <= needed + 1.01 + in_pairs
    assert (np.diff(times) > 0).all()
    assert (np.diff(np.log(times)) <= longest * (1 + 1e-6)).all()
    assert (np.diff(times) <= longest * cell_Mpc_h * (1 + 1e-6)).all()


def test_results_of_the_first_format_resume_and_are_told_apart(finished):
    old, new = (
        finished({"output_redshifts": (1, 0)}, step=0.5, stop_after=count) for count in (1, 2)
    )
    record = {"format": 1, "step": 0.5, "phases": "make-ics"}
    (old.path / "box/box.json").write_text(json.dumps(record))
    with pytest.warns(pse.ModelWarning, match="an older force and steps"):
        pse.simulate(old, step=0.5, resume=True)
    with pytest.warns(pse.ModelWarning, match=r"differ in the box's version \(1 and 2\)"):
        assert len(pse.spectra(old, new)) == 2

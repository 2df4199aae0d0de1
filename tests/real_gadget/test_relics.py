"""Slow and plentiful relics in real Gadget-4, against CLASS. `benchmarks.relics` has the scan."""

import numpy as np
import pytest

import pysupereasy as pse
from benchmarks.relics import over_class, relic

from .binaries import SMALL
from .driver import BRIEF, last_snapshot, measured

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("point", [(3, 0.3), (10, 0.9)], ids=["split", "joined"])
def test_linear_growth_is_that_of_class(gadget, point):
    """The second has no flows, so its mesh carries the pressure alone."""
    keys = {"mesh": 32, "gadget_options": ["FOF", "SUBFIND"], "softening_Mpc_h": 1.0}
    cosmos = relic(*point, 8.0, 16, **keys)
    run = gadget.run(gadget.folder("724ac36", cosmos), "724ac36")
    error = over_class(cosmos, pse.spectra(run, bins_per_decade=1000), 1.7)
    assert measured("P_m over CLASS's today, to half the Nyquist frequency", error[1, :4]) < 1


def test_few_markers_leave_the_force_alone_across_a_restart(gadget):
    plain = relic(3, 0.3, 16.0, 16, 2.1e-9, **SMALL | BRIEF, exact_output_times=False)
    plain = plain.replace(response={"binning": "gauss-laguerre", "flows": 30})  # so that none joins
    noisy = plain.replace(hybrid={"scheme": "delta-f", "particles": 8})
    ours, theirs = (gadget.run(gadget.folder("small", each), "small") for each in (noisy, plain))
    ratio = np.divide(*(pse.spectra(run)[-1]["P_cb"][:4] for run in (ours, theirs)))
    assert measured("P_cb with 8³ markers, over that without", ratio - 1) < 1
    broken = gadget.interrupt(gadget.folder("small", noisy), "small")
    assert last_snapshot(gadget.run(broken, "small", 1)) == last_snapshot(ours)

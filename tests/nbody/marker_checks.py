"""Measures of a snapshot's markers, for the tests of both engines."""

import numpy as np

from pysupereasy.matter.start import hot_matter
from pysupereasy.particles.density import Shells, density_modes
from pysupereasy.particles.fourier import FourierGrid
from pysupereasy.runs.provenance import frame_of
from pysupereasy.support.constants import GADGET_CRITICAL_DENSITY


def weights(run, snapshot):
    """Their masses, in the order of the IDs."""
    chunks = list(snapshot.frame().markers.chunks())
    ids, mass = (
        np.concatenate([each[name] for each in chunks]) for name in ("ParticleIDs", "Masses")
    )
    assert np.array_equal(np.sort(ids), run.table["marker_first_id"] + np.arange(run.markers))
    return mass[np.argsort(ids)]


def against_mflr(run, snapshot, edges, alone=False):
    """δ_hdm/δ_cb over MFLR's, less 1, in bins of k; and its error from the markers' noise.

    `alone` takes the markers with nothing added from linear theory.
    """
    side, hot, frame = run.simulation.box_Mpc_h, hot_matter(run), frame_of(run, snapshot)
    shells = Shells(grid := FourierGrid(2 * run.simulation.particles, side))
    cold = density_modes(grid, frame.sets).modes
    mass = run.universe.Omega_hdm * GADGET_CRITICAL_DENSITY * side**3
    delta, noise, _ = density_modes(grid, [frame.markers], of_mass=mass)
    delta = delta if alone else hot.contrast(frame, cold)
    P_cb, cross = shells.power(cold, cold), shells.power(cold, delta)
    ratio = hot.mesh_at(frame).evaluate(snapshot.a, shells.k)[1]

    def total(values):
        return np.histogram(shells.k, edges, weights=shells.modes * values)[0]

    return total(ratio * cross) / total(ratio**2 * P_cb) - 1, np.sqrt(
        noise / total(ratio**2 * P_cb)
    )

"""Measures of a snapshot's markers, for the tests of both engines."""

import numpy as np

from pysupereasy.particles.density import Shells, density_modes, modes_on
from pysupereasy.particles.lattice import Lattice
from pysupereasy.particles.markers import HotField


def weights(run, snapshot):
    """Their masses, in the order of the IDs."""
    chunks = list(snapshot.markers(run.markers).chunks())
    ids, mass = (
        np.concatenate([each[name] for each in chunks]) for name in ("ParticleIDs", "Masses")
    )
    assert np.array_equal(np.sort(ids), run.table["marker_first_id"] + np.arange(run.markers))
    return mass[np.argsort(ids)]


def against_mflr(run, snapshot, edges, alone=False):
    """δ_hdm/δ_cb over MFLR's, less 1, in bins of k; and its error from the markers' noise.

    `alone` takes the markers with nothing added from linear theory.
    """
    box = run.simulation
    lattice, hot = Lattice(2 * box.particles, box.box_Mpc_h), HotField.of(run, snapshot)
    cold = modes_on(lattice, snapshot.sets(), box.particles)[0]
    delta, noise = density_modes(lattice, [hot.markers], hot.mass)
    if not alone:
        delta += hot.following(lattice, cold)
    shells = Shells(lattice)
    P_cb, cross = shells.power(cold, cold), shells.power(cold, delta)
    mesh = run.new_mesh()
    mesh.load(snapshot.a, snapshot.state())
    ratio = mesh.evaluate(snapshot.a, shells.k)[1]

    def total(values):
        return np.histogram(shells.k, edges, weights=shells.modes * values)[0]

    return total(ratio * cross) / total(ratio**2 * P_cb) - 1, np.sqrt(
        noise / total(ratio**2 * P_cb)
    )

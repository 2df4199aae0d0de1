"""NGENIC's particles against the project's own generator, given the same modes."""

import numpy as np
import pytest

from pysupereasy.forces.base import Force
from pysupereasy.gadget.snapshots import Snapshot
from pysupereasy.matter import cold as cold_particles
from pysupereasy.particles.fourier import FourierGrid

from .driver import measured


def displacements(particles, lattice):
    chunk = next(iter(particles.chunks()))
    order = np.argsort(chunk["ParticleIDs"])
    shift = chunk["Coordinates"][order] - lattice.sites(np.arange(order.size))
    return (shift + 25) % 50 - 25, chunk["Velocities"][order]


def created(gadget, binary, name="nu465", ranks=2, **keys):
    run = gadget.folder(binary, name, box_Mpc_h=50.0, start_redshift=9.0, **keys)
    assert gadget.start(run, binary, 6, ranks=ranks).wait(600) == 0
    lattice = FourierGrid(16, 50.0)
    shift, velocity = displacements(
        Snapshot(run.path / "output/snapshot_ics_000").sets()[0], lattice
    )
    divergence = sum(
        1j * lattice.k_fundamental * lattice.n[i] * lattice.modes(shift[:, i].reshape(16, 16, 16))
        for i in range(3)
    )
    return run, lattice, -divergence, shift, velocity


@pytest.fixture(scope="module")
def drawn(gadget):
    """NGENIC's modes, from a start that is no more than their Zel'dovich displacements."""
    run, lattice, delta, _, _ = created(gadget, "zeldovich", lattice_correction=False)
    return run, lattice, delta * ((lattice.n2 > 0) & (lattice.n2 < 64))


def test_amplitudes_are_the_tables(drawn):
    run, lattice, delta = drawn
    k = lattice.k_fundamental * np.sqrt(lattice.n2[delta != 0])
    power = abs(delta[delta != 0]) ** 2 * 50**3
    assert measured("amplitude", power / run.linear_at("P_cb_start", k) - 1) < 0.02


@pytest.mark.parametrize(
    ("binary", "ranks", "corrected"),
    [
        ("zeldovich", 2, True),
        ("small", 2, False),
        ("small", 1, True),
        ("small", 2, True),
        ("small", 3, True),
        ("column", 3, True),
    ],
)
def test_particles_are_those_of_make_ics(gadget, drawn, monkeypatch, binary, ranks, corrected):
    keys = {"lattice_redshift": 0.0} if corrected else {"lattice_correction": False}
    run, lattice, _, shift, velocity = created(gadget, binary, ranks=ranks, **keys)
    delta = drawn[2] if run.simulation.paired_phases else -drawn[2]
    monkeypatch.setattr(cold_particles, "linear_modes", lambda *_: delta)
    ours = displacements(cold_particles.cold_particles(Force(run)), lattice)
    for label, mine, theirs in zip(("shifts", "velocities"), ours, (shift, velocity), strict=True):
        # NGENIC's second order goes on past the Nyquist frequency.
        error = np.stack(
            [lattice.modes((mine - theirs)[:, i].reshape(16, 16, 16))[delta != 0] for i in range(3)]
        )
        size = np.sqrt((abs(error) ** 2).sum()) / theirs.std()
        assert measured(f"{label}, {binary} on {ranks}, {keys}", size) < 0.01


def test_a_seed_gives_the_same_phases_in_every_model(gadget):
    first, second = (created(gadget, "zeldovich", name)[2] for name in ("nu465", "lcdm"))
    filled = abs(first) > 1e-2 * abs(first).max()
    assert np.angle(first[filled] / second[filled]) == pytest.approx(0, abs=1e-3)

"""NGENIC's particles against the project's own generator, given the same modes."""

import numpy as np
import pytest

from pysupereasy.gadget.snapshots import Snapshot
from pysupereasy.particles import cold as cold_particles
from pysupereasy.particles.lattice import Lattice

from .driver import measured


def displacements(particles, lattice):
    chunk = next(iter(particles.chunks()))
    order = np.argsort(chunk["ParticleIDs"])
    shift = chunk["Coordinates"][order] - lattice.sites(np.arange(order.size))
    return (shift + 25) % 50 - 25, chunk["Velocities"][order]


def created(gadget, binary, name="nu465"):
    run = gadget.folder(binary, name, box_Mpc_h=50.0, start_redshift=9.0)
    assert gadget.start(run, binary, 6).wait(600) == 0
    lattice = Lattice(16, 50.0)
    shift, velocity = displacements(
        Snapshot(run.path / "output/snapshot_ics_000").sets()[0], lattice
    )
    divergence = sum(
        1j * lattice.k_fundamental * lattice.n[i] * lattice.modes(shift[:, i].reshape(16, 16, 16))
        for i in range(3)
    )
    return run, lattice, -divergence, shift, velocity


def test_zeldovich_and_second_order(gadget, monkeypatch):
    run, lattice, delta, _, velocity = created(gadget, "zeldovich")
    inside = (lattice.n2 > 0) & (lattice.n2 < 64)
    k = lattice.k_fundamental * np.sqrt(lattice.n2[inside])
    assert (
        measured("amplitude", abs(delta[inside]) ** 2 * 50**3 / run.linear_at("P_cb_start", k) - 1)
        < 0.02
    )

    monkeypatch.setattr(cold_particles, "linear_modes", lambda *_: delta * inside)
    ours = displacements(cold_particles.cold_particles(run), lattice)[1]
    assert measured("Zel'dovich velocities", (ours - velocity) / velocity.std()) < 0.01

    # The binary "zeldovich" has paired phases, so the second-order run has the opposite modes.
    run, _, _, shift, velocity = created(gadget, "small")
    monkeypatch.setattr(cold_particles, "linear_modes", lambda *_: -delta * inside)
    ours = displacements(cold_particles.cold_particles(run), lattice)
    for label, mine, theirs in zip(
        ("displacements", "velocities"), ours, (shift, velocity), strict=True
    ):
        error = np.stack(
            [lattice.modes((mine - theirs)[:, i].reshape(16, 16, 16))[inside] for i in range(3)]
        )
        assert measured(f"2LPT {label}", np.sqrt((abs(error) ** 2).sum()) / theirs.std()) < 0.01


def test_a_seed_gives_the_same_phases_in_every_model(gadget):
    first, second = (created(gadget, "zeldovich", name)[2] for name in ("nu465", "lcdm"))
    filled = abs(first) > 1e-2 * abs(first).max()
    assert np.angle(first[filled] / second[filled]) == pytest.approx(0, abs=1e-3)

"""A snapshot in yt and pynbody, against its own bytes and the model."""

import h5py
import numpy as np
import pytest

import pysupereasy as pse

CRITICAL = 2.77537e11  # M_sun/h in (Mpc/h)³


def expected(run, paths):
    """The comoving side in Mpc, the cold mass in M_sun, and the r.m.s. peculiar speed in km/s."""
    side, h, speeds = run.simulation.box_Mpc_h, run.universe.cosmology.h, []
    for path in paths:
        with h5py.File(path) as file:
            speeds.append(file["PartType1/Velocities"][:] * np.sqrt(file["Header"].attrs["Time"]))
    mass = run.universe.Omega_cb * CRITICAL * side**3 / h
    return side / h, mass, rms(np.concatenate(speeds))


def rms(velocities):
    return np.sqrt(3 * np.mean(np.asarray(velocities, float) ** 2))


def in_yt(path):
    import yt

    dataset = yt.load(path)
    data = dataset.all_data()
    side, mass = dataset.domain_width[0].to("Mpccm"), data["all", "particle_mass"].to("Msun").sum()
    return float(side), float(mass), rms(data["nbody", "particle_velocity"].to("km/s"))


def in_pynbody(path):
    snapshot = pse.load_pynbody(path)
    side = snapshot.properties["boxsize"].in_units("Mpc a", **snapshot.conversion_context())
    assert 0.9 * side < snapshot.dm["pos"].in_units("Mpc a").max() <= side * 1.0001
    mass = snapshot.dm["mass"].in_units("Msol").sum(dtype=float)
    return float(side), float(mass), rms(snapshot.dm["vel"].in_units("km s^-1"))


def check_in_both(run, *paths):
    for reader in (in_yt, in_pynbody):
        ratios = np.divide(reader(paths[0]), expected(run, paths))
        print(f"\nMEASURED {reader.__name__}: box, mass and speed over the right ones: {ratios}")
        assert ratios == pytest.approx(1, abs=5e-4)  # each has its own solar mass

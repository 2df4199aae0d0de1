import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.forces.base import Force
from pysupereasy.gadget import snapshots
from pysupereasy.matter.cold import cold_particles, linear_modes, second_order_source
from pysupereasy.particles.fourier import FourierGrid


def check_in_pynbody(path, run, a):
    import pynbody

    snapshot = pynbody.load(str(path))
    assert snapshot.properties["omegaM0"] == pytest.approx(0.311)
    assert snapshot.properties["omegaL0"] == pytest.approx(0.689, abs=1e-4)
    assert snapshot.properties["h"] == pytest.approx(0.6766)
    assert snapshot.properties["a"] == pytest.approx(a, rel=1e-6)
    side = run.simulation.box_Mpc_h / 0.6766
    assert 0.9 * side < snapshot["pos"].in_units("Mpc a").max() <= side * 1.0001
    critical = 2.77537e11 * 0.6766**2  # M_sun/Mpc³
    total = float(snapshot["mass"].in_units("Msol").sum(dtype=float))
    assert total == pytest.approx(run.universe.Omega_cb * critical * side**3, rel=1e-3)
    with h5py.File(path) as file:
        peculiar = file["PartType1/Velocities"][:].std() * np.sqrt(a)
    assert float(snapshot["vel"].in_units("km s^-1").std()) == pytest.approx(peculiar, rel=1e-4)


def arrays(particles):
    chunks = list(particles.chunks())
    return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}


def displacement(run):
    data, box = arrays(cold_particles(Force(run))), run.simulation.box_Mpc_h
    sites = FourierGrid(16, box).sites(np.arange(16**3))
    return (data["Coordinates"] - sites + box / 2) % box - box / 2, data["Velocities"]


def divergence(field, box):
    k = (
        2
        * np.pi
        / box
        * np.stack(np.meshgrid(*[np.fft.fftfreq(16, 1 / 16)] * 3, indexing="ij"), axis=-1)
    )
    modes = np.fft.fftn(field.reshape(16, 16, 16, 3), axes=(0, 1, 2), norm="forward")
    return (1j * k * modes).sum(axis=-1), np.linalg.norm(k, axis=-1)


def test_zeldovich_has_the_spectrum_and_the_scale_dependent_growth_rate(make_run):
    keys = {"fixed_amplitudes": True, "start_redshift": 9.0, "lattice_correction": False}
    run = make_run(initial_conditions="zeldovich", **keys)
    (delta, k), (theta, _) = (divergence(field, 400.0) for field in displacement(run))
    inside = (k > 0) & (k < 7.99 * 2 * np.pi / 400)
    linear = pse.Response.from_model(run.model).solve(9, k[inside])
    expected = run.linear_at("P_cb", k[inside]) * linear.growth_cb[0] ** 2
    assert abs(delta[inside]) ** 2 * 400**3 == pytest.approx(expected, rel=1e-5)
    hubble = 100 * run.table.response.expansion_rate(0.1)[0]
    assert (theta / np.where(inside, delta, 1))[inside].real == pytest.approx(
        np.sqrt(0.1) * hubble * linear.growth_rate_cb[0], rel=1e-6
    )
    assert np.ptp(linear.growth_rate_cb) > 1e-3


def test_second_order_source_of_two_crossed_waves():
    lattice = FourierGrid(16, 2 * np.pi)
    x, y, _ = lattice.sites(np.arange(16**3)).T.reshape(3, 16, 16, 16)
    inverse_k2 = lattice.shells(lambda k: k**-2, 8)
    source = second_order_source(lattice, lattice.modes(np.cos(x) + np.cos(x + 2 * y)), inverse_k2)
    assert source == pytest.approx(
        lattice.modes(0.8 * np.cos(x) * np.cos(x + 2 * y)), abs=1e-14
    )  # sin² of their angle


def test_second_order_term_is_even_and_adds_to_collapse(make_run):
    runs = [make_run(paired_phases=paired, start_redshift=9.0) for paired in (False, True)]
    (plain, _), (paired, _) = map(displacement, runs)
    assert (plain - paired) / 2 == pytest.approx(
        displacement(make_run(initial_conditions="zeldovich", start_redshift=9.0))[0], abs=1e-10
    )
    first, second = (
        -np.fft.ifftn(divergence(part / 2, 400.0)[0], norm="forward").real
        for part in (plain - paired, plain + paired)
    )
    assert np.corrcoef(first.ravel() ** 2, second.ravel())[0, 1] > 0.5


def test_phases_depend_on_the_seed_alone(make_run):
    small, large, other = (
        linear_modes(run, FourierGrid(run.simulation.particles, 400.0))
        for run in (make_run(), make_run("lcdm", particles=32), make_run(seed=2))
    )
    filled = small != 0
    assert np.angle(
        FourierGrid(16, 400.0).resample(large)[filled] / small[filled]
    ) == pytest.approx(0, abs=1e-12)
    assert abs(np.mean(np.exp(1j * np.angle(other[filled] / small[filled])))) < 0.1


def test_random_amplitudes_are_gaussian():
    lattice = FourierGrid(64, 1.0)
    modes = lattice.random_modes(7, lattice.shells(np.ones_like, 32), fixed=False, paired=False)
    power = abs(modes[modes != 0]) ** 2
    assert [power.mean(), power.var()] == pytest.approx([1, 1], abs=0.04)
    assert lattice.modes(np.fft.irfftn(modes, norm="forward")) == pytest.approx(
        modes, abs=1e-10
    )  # the field is real


def test_files_and_chunks_hold_the_same_particles(make_run, monkeypatch):
    run = make_run()
    pse.make_ics(run)
    whole = arrays(snapshots.Snapshot(run.path / "ics").sets()[0])
    with pytest.raises(pse.InputError, match="--force"):
        pse.make_ics(run, files=3)
    monkeypatch.setattr("pysupereasy.particles.sets.CHUNK", 333)
    pse.make_ics(run, files=3, force=True)
    assert sorted(path.name for path in run.path.glob("*ics*")) == [
        "ics.0.hdf5",
        "ics.1.hdf5",
        "ics.2.hdf5",
    ]
    for name, values in arrays(snapshots.Snapshot(run.path / "ics").sets()[0]).items():
        assert np.array_equal(values, whole[name])
    assert ["ReadyMadeICs", "1"] in [
        line.split() for line in (run.path / "param.txt").read_text().splitlines()
    ]


def test_file_opens_in_pynbody(make_run):
    run = make_run()
    check_in_pynbody(pse.make_ics(run)[0], run, 1 / 16)

"""Output times, groups, light cones, merger trees and stars, against independent answers."""

import shutil

import h5py
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import pysupereasy as pse
from pysupereasy.forces.choice import box_force
from pysupereasy.forces.mesh_loops import Body
from pysupereasy.gadget.snapshots import list_snapshots, write_particles
from pysupereasy.measure.halos import find_halos
from pysupereasy.particles.sets import ParticleSet
from pysupereasy.support.constants import GADGET_CRITICAL_DENSITY

from ..gadget.samples import write_cooling_table
from .driver import BRIEF, ONE_RANK, ROUGH, last_snapshot, measured, power, stop_after_first_output

quick = pytest.mark.quick
BOX = 20.0
DENSE = {
    "box_Mpc_h": BOX,
    "softening_Mpc_h": 0.15,
    "max_step": 0.1,
    "start_redshift": 24.0,
    "output_redshifts": (0.5, 0),
    "gadget_parameters": ROUGH | {"ErrTolIntAccuracy": 0.2},
}


@pytest.fixture(scope="module")
def dense(gadget):
    return gadget.job(gadget.folder("haloes", "w0wa", job=ONE_RANK, **DENSE))


def read(path, group, *names):
    with h5py.File(path) as file:
        return [file[group][name][:].astype(float) for name in names]


@quick
def test_outputs_are_on_time_once_each_and_have_the_velocities_of_that_time(gadget):
    """From z = 49, the last output used to fall one tick early."""
    redshifts = (20, 19.99, 9)
    keys = {"box_Mpc_h": 300.0, "start_redshift": 49.0, "max_step": 0.25, "softening_Mpc_h": 5.0}
    run = gadget.finished(
        "724ac36",
        "lcdm",
        ranks=1,
        gadget_parameters=ROUGH,
        output_redshifts=redshifts,
        lattice_correction=False,
        **keys,
    )
    snapshots = list_snapshots(run.path / "output").values()
    assert [each.a for each in snapshots] == pytest.approx(run.outputs, rel=5e-7)
    for snapshot in snapshots:
        (chunk,) = snapshot.sets()[0].chunks()
        sites = np.transpose(np.unravel_index(chunk["ParticleIDs"] - 1, (16,) * 3)) * 300 / 16
        shift = (chunk["Coordinates"] - sites + 150) % 300 - 150
        waves = np.exp(2j * np.pi * sites / 300)  # the longest, one along each axis
        shift, speed = ((waves * each).sum(axis=0) for each in (shift, chunk["Velocities"]))
        unit = 100 * np.sqrt(snapshot.a) * run.response.expansion_rate(snapshot.a)[0]
        rate = (np.vdot(shift, speed) / np.vdot(shift, shift)).real / unit
        linear = run.response.solve(1 / snapshot.a - 1, 0.02).growth_rate_cb[0, 0]
        assert measured("velocity over the growing mode's", rate / linear - 1) < 1


def test_by_default_an_output_is_on_time_for_under_a_tenth_more_steps(gadget):
    keys = {"linear": True, "start_redshift": 49.0, "gadget_parameters": ROUGH, "job": ONE_RANK}
    run = gadget.finished(
        "exact", ranks=1, output_redshifts=(1, 0), exact_output_times=None, **keys
    )
    assert not [each for each in pse.check(run) if each.level == "error"]
    assert pse.spectra(run)[0].z == pytest.approx(1, abs=1.1e-5)
    assert 0 < measured("more steps", (pse.response_history(run).a.size - 1) / 128 - 1) < 10


def test_short_steps_before_an_output_leave_the_response_alone(gadget):
    keys = {"start_redshift": 15.0, "softening_Mpc_h": 5.0, "max_step": 0.05, "ranks": 1}
    keys["lattice_redshift"] = 0.0  # which by default follows the outputs
    exact = gadget.finished("haloes", output_redshifts=(2, 0.3, 0), **keys)
    plain = gadget.finished("small", **keys)
    assert measured("P_cb with exact outputs", power(exact) / power(plain) - 1) < 0.1
    hot = [(end := pse.spectra(run)[-1])["P_hdm"][:3] / end["P_cb"][:3] for run in (exact, plain)]
    assert measured("P_hdm over P_cb with exact outputs", hot[0] / hot[1] - 1) < 0.2


@quick
@pytest.mark.parametrize("binary", ["haloes", "724ac36"])
def test_fof_links_at_a_fifth_of_the_cb_spacing(gadget, dense, binary):
    run = gadget.folder(binary, "w0wa", **DENSE)
    (run.path / "output").mkdir()
    snapshot = shutil.copy(dense.path / "output/snapshot_000.hdf5", run.path / "output")
    (position,) = read(snapshot, "PartType1", "Coordinates")
    if binary == "haloes":
        catalogue = dense.path / "output/fof_subhalo_tab_000.hdf5"
    else:
        catalogue = gadget.run(run, binary, 3, 0).path / "output/fof_subhalo_tab_000.hdf5"

    def lengths(b):
        pairs = KDTree(position % BOX, boxsize=BOX).query_pairs(b * BOX / 16, output_type="ndarray")
        links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(position),) * 2)
        sizes = np.bincount(connected_components(links, directed=False)[1])
        return sorted(sizes[sizes >= 32].tolist(), reverse=True)

    print(f"\nMEASURED {binary}: groups of {lengths(0.2)}; with b = 0.212, {lengths(0.212)}")
    assert read(catalogue, "Group", "GroupLen")[0].tolist() == lengths(0.2) != lengths(0.212)


@quick
def test_our_finder_gives_gadgets_haloes(dense):
    snapshot, theirs = list_snapshots(dense.path / "output")[0], pse.halos(dense, 0.5)
    cold = Body(snapshot.sets()[0])
    ours = find_halos(box_force(dense), snapshot.a, cold, cold.velocity * snapshot.a**0.5)
    first, second = (np.lexsort([x.velocities[:, 0], x.particles]) for x in (ours, theirs))
    assert len(ours) > 3 and np.array_equal(ours.particles, theirs.particles)
    assert ours.velocities[first] == pytest.approx(theirs.velocities[second], abs=0.01)
    assert ours.masses["fof"] == pytest.approx(theirs.masses["fof"], rel=1e-6)
    # Our potential is softened in another way, which may pick a neighbour in the smallest haloes.
    centred = np.isclose(ours.positions[first], theirs.positions[second], atol=1e-4).all(axis=1)
    spheres = ours.masses["200m"][first], theirs.masses["200m"][second]
    print(f"\nMEASURED the same centre in {centred.sum()} of {centred.size} haloes")
    assert centred.mean() > 0.5
    # Where the density crosses the threshold twice we take the inner sphere, and SUBFIND either.
    ratio = spheres[0][centred] / spheres[1][centred]
    assert np.median(ratio) == pytest.approx(1, rel=1e-6) and ratio.max() < 1 + 1e-6
    assert measured("the summed M200m over SUBFIND's", spheres[0].sum() / spheres[1].sum() - 1) < 1


@quick
def test_overdensities_use_the_true_critical_density(dense):
    a, path = dense.outputs[0], dense.path / "output/fof_subhalo_tab_000.hdf5"
    critical = a**3 * dense.response.expansion_rate(a)[0] ** 2
    for kind, Omega in [("Crit", critical), ("Mean", dense.universe.Omega_cb)]:
        mass, radius = read(path, "Group", f"Group_M_{kind}200", f"Group_R_{kind}200")
        assert mass[0] / (4 / 3 * np.pi * radius[0] ** 3) == pytest.approx(
            200 * GADGET_CRITICAL_DENSITY * Omega, rel=2e-3
        )


@quick
def test_spheres_of_a_hybrid_run_count_no_hot_particles(gadget, dense):
    """The same cold particles, with hot ones heaped on the largest halo."""
    catalogue = "output/fof_subhalo_tab_000.hdf5"
    names = ("Group_M_Mean200", "Group_M_Crit200", "GroupPos")
    *expected, centres = read(dense.path / catalogue, "Group", *names)
    hybrid = {"max_speed_km_s": 600.0, "particles": 16}
    run = gadget.folder("724ac36", "w0wa", hybrid=hybrid, **DENSE)
    snapshot = list_snapshots(dense.path / "output")[0]
    (cold,) = snapshot.sets()
    chunk = {
        "Coordinates": (centres[0] + np.random.default_rng(1).normal(0, 0.1, (200, 3))) % BOX,
        "Velocities": np.zeros((200, 3)),
        "ParticleIDs": 10_000 + np.arange(200, dtype=np.uint32),
    }
    sets = [cold, ParticleSet(2, 200, 0.1 * cold.mass, lambda: [chunk])]
    write_particles(run.path / "output/snapshot_000", sets, snapshot.a, BOX, run.table)
    found = read(gadget.run(run, "724ac36", 3, 0).path / catalogue, "Group", *names[:2])
    largest = np.array(found)[:, 0] / np.array(expected)[:, 0]
    assert measured("masses with hot particles", largest - 1) < 0.01


def distance(run, a):
    return 2997.92458 * quad(lambda x: 1 / (x**2 * run.response.expansion_rate(x)[0]), a, 1)[0]


@quick
def test_light_cones_are_seen_from_redshift_zero(gadget):
    keys = {"start_redshift": 1.0, "output_redshifts": (0,), "lattice_correction": False}
    run = gadget.finished("haloes", ranks=1, **BRIEF | keys | {"max_step": 0.05})
    paths = sorted(run.path.glob("output/lightcone_00/**/conesnap_*.hdf5"))
    parts = [read(path, "PartType1", "Coordinates", "Ascale") for path in paths]
    position, a = (np.concatenate(each) for each in zip(*parts, strict=True))
    radius = np.linalg.norm(position, axis=1)
    assert len(a) == pytest.approx(np.pi / 6 * 16**3, rel=0.1)
    # Gadget-4 takes the distance to be linear in ln a within a step, which costs up to 0.4 Mpc/h.
    assert radius[::40] == pytest.approx([distance(run, each) for each in a[::40]], abs=0.5)

    shells = []
    for path in sorted(run.path.glob("output/**/maps_*.hdf5")):
        with h5py.File(path) as file:
            header = file["Header"].attrs
            ends = [
                distance(run, float(np.ravel(header[f"Ascale{end}"])[0]))
                for end in ("Start", "End")
            ]
            shells.append([*ends, file["Maps/Mass"][:].sum(dtype=float)])
    far, near, mass = np.transpose(shells)
    assert far - near == pytest.approx(75, abs=0.05)
    assert near[-1] == 0
    expected = run.universe.Omega_cb * GADGET_CRITICAL_DENSITY * 4 / 3 * np.pi * far[0] ** 3
    assert measured("mass in the maps over the mean", mass.sum() / expected - 1) < 0.5


@quick
def test_job_builds_the_merger_trees(dense):
    path = dense.path / "output/trees.hdf5"
    snapshot, descendant, length = read(
        path, "TreeHalos", "SnapNum", "TreeDescendant", "SubhaloLen"
    )
    for number in (0, 1):
        catalogue = dense.path / f"output/fof_subhalo_tab_00{number}.hdf5"
        assert sorted(length[snapshot == number]) == sorted(
            read(catalogue, "Subhalo", "SubhaloLen")[0]
        )
    assert descendant[np.argmax(length * (snapshot == 0))] >= 0


def test_cooling_gas_forms_stars_keeps_the_baryons_and_resumes(gadget, tmp_path):
    keys = {"box_Mpc_h": 4.0, "softening_Mpc_h": 0.02, "max_step": 0.1}
    parameters = {"TreecoolFile": str(write_cooling_table(tmp_path)), "ErrTolIntAccuracy": 0.1}
    keys |= {"output_redshifts": (3, 2.5), "gadget_parameters": ROUGH | parameters}
    run, unbroken = (gadget.folder("stars", "lcdm", job=ONE_RANK, **keys) for _ in range(2))
    stop_after_first_output(run, gadget.start_job(run))
    assert pse.status(run).state == "stopped"
    path = run.path / "output/snapshot_000.hdf5"
    gas, stars = (read(path, f"PartType{kind}", "Masses")[0].sum() for kind in (0, 4))
    print(f"\nMEASURED stars hold {stars / (gas + stars):.2%} of the baryons at z = 3")
    assert gas + stars == pytest.approx(0.049 * GADGET_CRITICAL_DENSITY * 4**3, rel=1e-5)
    assert 0 < stars < 0.1 * gas
    (lengths,) = read(run.path / "output/fof_subhalo_tab_000.hdf5", "Group", "GroupLenType")
    assert lengths.sum(axis=0)[[0, 1, 4]].all()

    resumed, whole = (last_snapshot(gadget.job(each)) for each in (run, unbroken))
    assert resumed == whole
    (later,) = read(run.path / "output/snapshot_001.hdf5", "PartType4", "Masses")
    assert later.sum() > stars

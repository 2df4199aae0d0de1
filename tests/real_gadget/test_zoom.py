"""Zoom runs, against uniform ones."""

import shutil

import numpy as np
import pytest
from scipy.ndimage import binary_dilation
from scipy.spatial import KDTree

import pysupereasy as pse
from pysupereasy.gadget.snapshots import list_snapshots, write_particles
from pysupereasy.particles.sets import ParticleSet
from pysupereasy.support.constants import GADGET_CRITICAL_DENSITY

from ..cluster.generator import cube, generate, merged, refined, write_music
from ..models import ROOT
from .binaries import SETTINGS
from .driver import ONE_RANK, ROUGH, edit, last_snapshot, measured, power, stop_after_first_output

BOX, FINE = 48.0, 32  # in Mpc/h, and particles a side
KEYS = {
    "particles": FINE,
    "start_redshift": 15.0,
    "max_step": 0.09,
    "lattice_correction": False,
    "job": ONE_RANK,
    "gadget_parameters": {
        "ErrTolIntAccuracy": 0.1,
        "ErrTolForceAcc": 0.01,
        "ActivePartFracForNewDomainDecomp": 0.2,
    },
}


@pytest.mark.quick
def test_example_is_imported_runs_and_resumes_bit_for_bit(gadget):
    model = pse.load_model(ROOT / "examples/e4_zoom.toml")
    keys = {"softening_Mpc_h": 1.0, "start_redshift": 63.0, "output_redshifts": (44.25, 15)}
    box = model.simulation.replace(
        **SETTINGS["zoom"] | keys, box_Mpc_h=400.0, max_step=0.2, gadget_parameters=ROUGH
    )
    run = gadget.folder("zoom", model.replace(simulation=box))
    config = pse.export_ics(run, levels=1, centre_Mpc_h=(0, 0, 0), width_Mpc_h=8.0)
    pse.import_ics(
        run, write_music(run.path / "made.hdf5", run, *generate(config, 32), cube(16, 1))
    )
    assert pse.check(run) == []
    resumed = pse.Run(shutil.copytree(run.path, gadget.new_path()))
    log = (gadget.job(run).path / "logs/gadget-1.txt").read_text()
    assert "the coarsest lattice has 16 particles" in log
    assert "PM-NONPERIODIC" in log
    stop_after_first_output(resumed, gadget.start_job(resumed))
    assert last_snapshot(gadget.job(resumed)) == last_snapshot(run)


def finish(gadget, name, box, *types):
    """Each type is (positions, velocities, how many sites of the fine lattice each stands for)."""
    binary = "zoom" if len(types) > 1 else "zeldovich"  # they have the same base mesh
    softening = 0.1 * box / FINE * types[0][2] ** (1 / 3)
    run = gadget.folder(binary, name, box_Mpc_h=box, softening_Mpc_h=softening, **KEYS)
    mass, sets, first = run.universe.Omega_cb * GADGET_CRITICAL_DENSITY * (box / FINE) ** 3, [], 1
    for kind, (x, v, sites) in enumerate(types, start=1):
        chunk = {"Coordinates": x.reshape(-1, 3) % box, "Velocities": v.reshape(-1, 3)}
        chunk["ParticleIDs"] = first + np.arange(x.size // 3)
        sets.append(ParticleSet(kind, x.size // 3, sites * mass, lambda chunk=chunk: [chunk]))
        first += x.size // 3
    write_particles(run.path / "ics", sets, run.a_start, box, run.table)
    if len(types) == 3:
        edit(run, SofteningClassOfPartType2=0, SofteningClassOfPartType3=1)
    return gadget.run(edit(run, ReadyMadeICs=1), binary, ranks=1)


def fine_start(gadget, name, box):
    gadget.folder("zoom", name, box_Mpc_h=box, **KEYS)
    return generate(pse.export_ics(gadget.folder("zeldovich", name, box_Mpc_h=box, **KEYS)), FINE)


def zoom_types(x, v, region, core):
    """Gadget-4 takes less than an eighth of the box for the second mesh, which is two coarse cells
    here. So that mesh is placed on a core, type 1, and the other fine particles are type 2."""
    rest = refined(region) & ~core
    return (x[core], v[core], 1), (x[rest], v[rest], 1), (merged(x)[~region], merged(v)[~region], 8)


def test_large_scales_grow_as_in_the_uniform_run(gadget):
    """Up to a quarter of the base's Nyquist frequency. The edge between two lattices adds to each
    δ_k a term that is the same for any phases, and so cancels in a pair of opposite ones."""
    x, v = fine_start(gadget, "nu465", 400.0)
    mirrored = 2 * np.moveaxis(np.mgrid[:FINE, :FINE, :FINE], 0, -1) * 400.0 / FINE - x
    zoom, base = [], []
    for start in (x, v), (mirrored, -v):
        types = zoom_types(*start, cube(16, 4), refined(cube(16, 1)))
        zoom.append(finish(gadget, "nu465", 400.0, *types))
        base.append(finish(gadget, "nu465", 400.0, (*map(merged, start), 8)))
    measured("δ in one run", np.sqrt(power(zoom[0], 4) / power(base[0], 4)) - 1)
    ours, uniform = (power(first, 4, mirror=second) for first, second in (zoom, base))
    assert measured("growth in a pair", np.sqrt(ours / uniform) - 1) < 0.1


def particles_of(run):
    """Positions and masses today, in the order of the IDs."""
    sets = list_snapshots(run.path / "output")[0].sets()
    parts = [(chunk, each.mass) for each in sets for chunk in each.chunks()]
    order = np.argsort(np.concatenate([chunk["ParticleIDs"] for chunk, _ in parts]))
    position = np.concatenate([chunk["Coordinates"] for chunk, _ in parts])
    mass = np.concatenate([np.full(len(chunk["Coordinates"]), m) for chunk, m in parts])
    return position[order] % BOX, mass[order]


def offsets(position, centre):
    return (position - centre + BOX / 2) % BOX - BOX / 2


def halo(position, mass, centre):
    """Mean200 about the centre of a shrinking sphere: that centre, the radius and the mass."""
    for radius in np.geomspace(4, 0.5, 30):
        near = np.linalg.norm(away := offsets(position, centre), axis=1) < radius
        centre = centre + np.average(away[near], axis=0, weights=mass[near])
    order = np.argsort(r := np.linalg.norm(offsets(position, centre), axis=1))
    within = np.cumsum(mass[order])
    last = np.flatnonzero(within > 200 * mass.sum() / BOX**3 * 4 / 3 * np.pi * r[order] ** 3)[-1]
    return centre, r[order][last], within[last]


def test_halo_has_the_mass_of_a_uniform_run_at_the_fine_resolution(gadget):
    """The target is the densest place of that run."""
    x, v = fine_start(gadget, "w0wa", BOX)
    position, mass = particles_of(finish(gadget, "w0wa", BOX, (x, v, 1)))
    tree = KDTree(position, boxsize=BOX)
    densest = np.argmax(tree.query_ball_point(position[::5], 1.5, return_length=True))
    centre, radius, expected = halo(position, mass, position[5 * densest])

    away = np.linalg.norm(offsets(position, centre), axis=1).reshape((FINE,) * 3)
    sources = (away < 3 * radius).reshape((FINE // 2, 2) * 3).any(axis=(1, 3, 5))
    region = binary_dilation(np.pad(sources, 1, "wrap"), np.ones((3, 3, 3)))[1:-1, 1:-1, 1:-1]
    start = centre + offsets(x[away < radius], centre).mean(axis=0)
    core = (away < radius) & (np.abs(offsets(x, start)).max(axis=-1) < 1.25 * BOX / FINE)
    zoom = finish(gadget, "w0wa", BOX, *zoom_types(x, v, region, core))
    print(f"\n{expected / mass[0]:.0f} particles; the region is {region.mean():.1%} of the box")
    assert measured("the halo's mass", halo(*particles_of(zoom), centre)[2] / expected - 1) < 3

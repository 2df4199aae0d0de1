"""The history, grids, shells, convergence and mass functions of real runs."""

import shutil

import camb
import healpy
import numpy as np
import pytest

import pysupereasy as pse

from ..fields.answers import (
    against_spectra,
    camb_parameters,
    direct_modes,
    modes_at,
    shell_power_ratio,
)
from .driver import edit, measured

BINARY = "fields"
CONE = {
    "LightConeMassMapsNside": 64,
    "LightConeMassMapThickness": 100.0,
    "LightConeMassMapMaxRedshift": 0.5,
    "MaxMemSize": 2000,
}


def on_a_smaller_lattice(gadget, particles, cone, **keys):
    run = gadget.folder(BINARY, particles=particles, gadget_parameters=CONE | cone, **keys)
    pse.make_ics(run)
    return edit(run, ReadyMadeICs=1)


@pytest.fixture(scope="module")
def linear(gadget):
    """Of tiny amplitude, with each output in two files."""
    keys = {"box_Mpc_h": 1000.0, "max_step": 0.05, "output_redshifts": [3, 0]}
    run = on_a_smaller_lattice(gadget, 32, {"NumFilesPerSnapshot": 2}, linear=True, **keys)
    return gadget.run(run, BINARY)


@pytest.fixture(scope="module")
def clustered(gadget):
    """The built-in box takes it to where the light cone begins, which saves most of the time."""
    cone = CONE | {
        "LightConeMassMapsNside": 128,
        "LightConeMassMapThickness": 50.0,
        "LightConeMassMapMaxRedshift": 0.3,
        "ErrTolIntAccuracy": 0.3,
        "ErrTolForceAcc": 0.01,
    }
    keys = {"box_Mpc_h": 500.0, "max_step": 0.08, "softening_Mpc_h": 2.0}
    run = gadget.folder(BINARY, output_redshifts=[0.35, 0], gadget_parameters=cone, **keys)
    (run.path / "output").mkdir(exist_ok=True)
    for path in pse.simulate(run, step=0.1, stop_after=1).glob("snapshot_000.*"):
        shutil.copy(path, run.path / "output")
    return gadget.run(run, BINARY, 2, 0, ranks=1)


def test_a_resumed_run_has_the_history_of_an_unbroken_one(gadget):
    keys = {"box_Mpc_h": 1000.0, "max_step": 0.2, "output_redshifts": [3, 0]}
    cone = {"LightConeMassMapMaxRedshift": 0.1}
    whole, broken = (on_a_smaller_lattice(gadget, 16, cone, **keys) for _ in range(2))
    gadget.run(whole, BINARY)
    gadget.interrupt(broken, BINARY)
    restart, kept = broken.path / "output/restartfiles", broken.path / "kept"
    shutil.copytree(restart, kept)
    for _ in range(2):  # the second repeats steps that the file already has, as after a kill
        shutil.copytree(kept, restart, dirs_exist_ok=True)
        gadget.run(broken, BINARY, 1)
        ours, theirs = pse.response_history(broken), pse.response_history(whole)
        assert np.array_equal(ours.a, theirs.a)
        assert np.array_equal(ours.g_tilde, theirs.g_tilde)
    forces = (whole.path / "log").read_text().count("Starting periodic PM")
    assert ours.a.size == forces - 1  # the first is computed twice
    assert ours.a[[0, -1]] == pytest.approx([whole.a_start, 1])


@pytest.mark.filterwarnings("ignore:.*is unfinished")  # Gadget-4 began at the first output
@pytest.mark.parametrize("name", ["linear", "clustered"])
def test_grids_have_the_spectra(name, request):
    run = request.getfixturevalue(name)
    for spectrum in pse.spectra(run, bins_per_decade=1000):
        grids = pse.density_grids(run, spectrum.z, mesh=run.simulation.particles * 2)
        deviations = against_spectra(grids, spectrum)
        assert measured(f"grids, {name}, z = {spectrum.z:g}", [*deviations.values()]) < 0.2


def test_grids_have_the_particles_own_modes(clustered):
    n = np.random.default_rng(1).integers(-32, 33, (150, 3))
    n = n[(np.linalg.norm(n, axis=1) < 32) & n.any(axis=1)]
    exact = direct_modes(max(clustered.path.glob("output/snapshot_*.hdf5")), [1], n)
    error = modes_at(pse.density_grids(clustered).delta_cb, n) - exact
    assert measured("modes against direct sums", error / np.sqrt(np.mean(abs(exact) ** 2))) < 0.1


def test_shells_have_linear_theorys_share_of_hot_matter(linear):
    """By octaves of l. A lattice's symmetry leaves next to no power at l = 2 by itself."""
    nodes, ell, deviations = [2, 3, 5, 10, 20, 40, 80, 128], np.arange(2, 129), []
    octave = np.log2(ell - 1).astype(int).clip(1) - 1
    for shell in pse.matter_maps(linear):
        total, cold = (healpy.anafast(each)[ell] for each in (shell.delta_m, shell.delta_cb))
        theory = np.interp(np.log(ell), np.log(nodes), shell_power_ratio(shell.chi_Mpc_h, nodes))
        deviations.append(np.bincount(octave, total) / np.bincount(octave, cold * theory) - 1)
    assert len(deviations) == 14
    assert measured("shells, total over cb", deviations) < 0.2


def test_convergence_has_cambs_spectrum(clustered):
    """From the box's longest wave at the lenses, to where the lattice's Nyquist frequency cuts off
    the nearest quarter of the line of sight."""
    z, edges = 0.3, np.array([11, 16, 22, 30, 42])
    parameters = camb_parameters()
    parameters.set_for_lmax(200, lens_potential_accuracy=1)
    parameters.Want_CMB = False
    parameters.SourceWindows = [
        camb.sources.GaussianSourceWindow(redshift=z, source_type="lensing", sigma=0.01)
    ]
    parameters.SourceTerms.limber_windows = True
    theory = camb.get_results(parameters).get_source_cls_dict(raw_cl=True)["W1xW1"]
    ours = healpy.anafast(pse.convergence(clustered, z).kappa, lmax=edges[-1])
    ell = np.arange(edges[0], edges[-1])
    bins, weight = np.searchsorted(edges, ell, "right") - 1, 2 * ell + 1
    modes = np.bincount(bins, weight)
    ratio = np.bincount(bins, weight * ours[ell] / theory[ell]) / modes
    sigmas = (ratio - 1) / np.sqrt(2 / modes)
    print("\nMEASURED convergence over CAMB's:", ratio.round(3), "in σ:", sigmas.round(2))
    assert abs(sigmas).max() < 2.5


def test_mass_function_ratio_follows_the_fit_for_cold_matter(gadget):
    """The built-in box makes the snapshots, and Gadget-4 finds their groups."""
    runs = []
    for name in ("nu465", "lcdm"):
        run = gadget.folder("groups", name, box_Mpc_h=240.0)
        shutil.copytree(pse.simulate(run, step=0.12), run.path / "output")
        assert gadget.start(run, "groups", 3, 0, ranks=1).wait(3600) == 0
        runs.append(run)
    compare_with_fit(pse.mass_function(*runs))


def compare_with_fit(function):
    """In the bins where the reference has ten haloes."""
    used = (function["count"] >= 10 * function["ratio"]) & (function["count"] > 0)
    sigmas = ((function["ratio"] - function["ratio_fit"]) / function["ratio_error"])[used]
    print(f"\nMEASURED mass function ratio: χ² = {sigmas @ sigmas:.1f} for {used.sum()} bins")
    for column in ("M", "count", "ratio", "ratio_error", "ratio_fit"):
        print(column, function[column][used])
    assert used.sum() >= 4
    assert abs(sigmas).max() < 3

"""δf markers in the built-in box, and all that reads them."""

import shutil

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.job_request import parse_job
from pysupereasy.gadget.snapshots import list_snapshots
from pysupereasy.particles.density import Shells
from pysupereasy.particles.fourier import FourierGrid

from ..models import model
from .marker_checks import against_mflr, weights

MARKERS = {"scheme": "delta-f", "particles": 32}
BOX = {"box_Mpc_h": 100.0, "particles": 16, "mesh": 32, "fixed_amplitudes": True}


def simulated(cosmos, folder):
    run = pse.make_params(cosmos, folder)
    pse.simulate(run)
    return run


def last(run):
    return [*list_snapshots(run.path / "box").values()][-1]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    cosmos = model("nu465", hybrid=MARKERS, output_redshifts=(1, 0), **BOX)
    return simulated(cosmos, tmp_path_factory.mktemp("markers") / "run")


@pytest.mark.parametrize("limit", [{}, {"max_speed_km_s": 1200.0}])
@pytest.mark.slow
def test_weak_markers_give_linear_response(tmp_path, limit):
    hybrid = MARKERS | limit | {"particles": 64}
    cosmos = model("nu465", linear=True, hybrid=hybrid, **BOX | {"box_Mpc_h": 400.0})
    run = simulated(cosmos, tmp_path / "run")
    deviation, sigma = against_mflr(run, last(run), [0, 0.07])
    assert abs(deviation[0]) < 3 * sigma[0] < 0.015
    alone = against_mflr(run, last(run), [0, 0.07], alone=True)[0][0]
    assert -0.9 < alone < -0.2 if limit else abs(alone) < 0.02  # MFLR has any fast part


@pytest.mark.parametrize(("relic", "side", "gain"), [("nu465", 64, 1.12), ("cold", 32, 1.2)])
@pytest.mark.filterwarnings("ignore:simulation.mesh")
@pytest.mark.slow
def test_strong_markers_agree_with_plain_particles(tmp_path, relic, side, gain):
    """Those carry all the hot matter, and no weights: an independent non-linear answer."""
    hybrids = {"markers": MARKERS | {"particles": min(side, 48)}, "mflr": None}
    hybrids["plain"] = {"max_speed_km_s": 1e4, "particles": side}
    # Without the correction the box sharpens its force on particles, as markers always do.
    box = {"particles": 32, "mesh": 64, "lattice_correction": False, "start_redshift": 9.0}
    box["accuracy"] = "fast"  # with pairs, cold particles capture slow plain ones
    ratios = {}
    for name, hybrid in hybrids.items():
        cosmos = model(relic, hybrid=hybrid, **BOX | box)
        found = pse.spectra(simulated(cosmos, tmp_path / name), bins_per_decade=1000)[0]
        cross = found["P_hot_cb"] if hybrid else np.sqrt(found["P_hdm"] * found["P_cb"])
        ratios[name] = (found["modes"] * cross)[1:8].sum()
    assert ratios["plain"] > gain * ratios["mflr"]
    assert ratios["markers"] == pytest.approx(ratios["plain"], rel=0.03)


def test_noise_is_what_the_weights_give_and_far_below_that_of_particles(finished):
    today, run = pse.spectra(finished)[-1], finished
    hot_mass = run.universe.Omega_hdm * 27.7519737 * 100.0**3
    mass = weights(run, last(run)) / hot_mass
    noise = np.average(today["hot_shot_noise"], weights=today["modes"])
    assert noise == pytest.approx(100.0**3 * (mass @ mass), rel=0.15)
    assert noise < 100.0**3 / 32**3 / 10
    assert abs(mass.sum()) < 4 * np.sqrt(mass @ mass)


def test_grids_have_the_power_of_the_spectra(finished):
    grids, today = pse.density_grids(finished), pse.spectra(finished, bins_per_decade=1000)[-1]
    lattice = FourierGrid(32, 100.0)
    shells = Shells(lattice)
    cold, hot, total = map(lattice.modes, (grids.delta_cb, grids.delta_hdm, grids.delta_m))
    bins = np.rint(shells.k / lattice.k_fundamental).astype(int) - 1

    def binned(power):
        return (np.bincount(bins, shells.modes * power) / np.bincount(bins, shells.modes))[:5]

    noisy = today["P_hdm"] + today["hot_shot_noise"]
    assert binned(shells.power(hot, hot)) == pytest.approx(noisy[:5], rel=1e-3)
    assert binned(shells.power(hot, cold)) == pytest.approx(today["P_hot_cb"][:5], rel=1e-3)
    assert binned(shells.power(total, total)) == pytest.approx(today["P_m"][:5], rel=1e-3)


def test_slice_shows_hot_matter_where_the_cold_is(finished):
    cold, hot = (each.images[0].get_array() for each in pse.plot_slices(finished).axes[:2])
    assert np.corrcoef(cold.ravel(), hot.ravel())[0, 1] > 0.5
    assert np.corrcoef(cold.ravel(), hot.T.ravel())[0, 1] < 0.3


def test_snapshot_opens_in_pynbody_with_the_weights(finished):
    import pynbody

    shown = pynbody.load(str(finished.path / "box/snapshot_001.hdf5"))
    markers = shown[shown["iord"] > 2 * 16**3]
    assert markers["mass"][np.argsort(markers["iord"])] == pytest.approx(
        weights(finished, last(finished))
    )
    assert markers["mass"].min() < 0


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.unlink(), "the markers' state: No such file"),
        (lambda path: path.write_bytes(path.read_bytes()[:-8]), "cut off or damaged"),
        (
            lambda path: shutil.copy(path.with_name("snapshot_000.markers"), path),
            "scale factor 0.5",
        ),
    ],
)
def test_wrong_state_is_named(finished, tmp_path, spoil, words):
    copy = shutil.copytree(finished.path, tmp_path / "copy")
    spoil(copy / "box/snapshot_001.markers")
    with pytest.raises(pse.InputError, match=r"snapshot_001\.markers"):
        pse.spectra(copy)
    with h5py.File(copy / "box/snapshot_001.hdf5", "r+") as file:
        del file["Supereasy"].attrs["adler32.markers"]  # which Gadget-4's snapshots lack
    with pytest.raises(pse.InputError, match=f"snapshot_001.markers.*{words}"):
        pse.spectra(copy)


def test_folder_is_one_job_that_counts_their_memory(make_run):
    plain, marked = make_run(), make_run(hybrid=MARKERS | {"particles": 256})
    assert (marked.path / "Config.sh").read_text() == (plain.path / "Config.sh").read_text()
    assert not [each for each in pse.check(marked) if "Gadget4" not in str(each)]
    memory = [parse_job((run.path / "job.sh").read_text()).node_MiB for run in (plain, marked)]
    assert memory[0] < 2 * 72 * 256**3 / 2**20 < memory[1] - 2 * 200  # the last for MPI itself
    assert (plain.markers, marked.markers) == (0, 256**3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"hybrid": MARKERS | {"redshift": 9.0}}, "redshift has no use"),
        ({"hybrid": MARKERS | {"pairs": False}}, "pairs has no use"),
        ({"hybrid": {"particles": 16}}, "'cut' needs max_speed_km_s"),
        ({"method": "generalised"}, "needs response.method = 'mflr'"),
        ({"gadget_options": ["NTYPES=2"]}, "markers are type 2"),
        ({"gadget_options": ["OUTPUT_NON_SYNCHRONIZED_ALLOWED"]}, "only at the end of a step"),
        ({"gadget_options": ["PLACEHIGHRESREGION=2"]}, "would share a type"),
    ],
)
@pytest.mark.filterwarnings("ignore::pysupereasy.ModelWarning")
def test_unusable_settings_are_refused(make_run, keys, words):
    with pytest.raises(ValueError, match=words):
        make_run(**{"hybrid": MARKERS, **keys})


def test_a_reference_without_hot_matter_is_a_plain_run(make_run):
    with pytest.warns(pse.ModelWarning, match="plain run"):
        assert make_run("lcdm", hybrid=MARKERS).markers == 0

"""To another generator of initial conditions, and back."""

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.parameters import parameter_rows
from pysupereasy.gadget.snapshots import Snapshot
from pysupereasy.ics.foreign_files import ForeignFile
from pysupereasy.ics.survey import survey_of
from pysupereasy.particles import sets
from pysupereasy.particles.fourier import FourierGrid
from pysupereasy.support import limits
from pysupereasy.support.constants import GADGET_CRITICAL_DENSITY

from .generator import cube, generate, write_music
from .mocks import write_binary

REGION = {"levels": 1, "centre_Mpc_h": (0, 0, 0), "width_Mpc_h": 25.0}


@pytest.fixture
def made(run):
    return write_music(run.path / "music/ics.hdf5", run, *generate(pse.export_ics(run), 16))


@pytest.fixture
def zoom(run, tmp_path):
    box = run.simulation.replace(gadget_options=["PLACEHIGHRESREGION=2"], softening_Mpc_h=0.2)
    return pse.make_params(run.model.replace(simulation=box), tmp_path / "zoom")


def test_round_trip_has_the_runs_spectrum_and_growth_rate(run, made, command):
    assert command("import-ics", run.path, made, "--files", 2)[0] == 0
    assert pse.check(run) == []
    (particles,) = Snapshot(run.path / "ics").sets()
    assert particles.mass * 16**3 == pytest.approx(
        run.universe.Omega_cb * GADGET_CRITICAL_DENSITY * 400**3, rel=1e-12
    )
    lattice, chunks = FourierGrid(16, 400.0), list(particles.chunks())
    position, speed = (
        np.concatenate([each[key] for each in chunks]) for key in ("Coordinates", "Velocities")
    )
    shift = (position - lattice.sites(np.arange(16**3)) + 200) % 400 - 200
    # The modes along x, whose shift is δ/k.
    shift, speed = (
        lattice.modes(each[:, 0].reshape(16, 16, 16))[1:7, 0, 0] for each in (shift, speed)
    )
    k = lattice.k_fundamental * np.arange(1, 7)
    assert abs(k * shift) ** 2 * 400**3 == pytest.approx(run.linear_at("P_cb_start", k), rel=3e-4)
    rate = run.response.solve(15, k).growth_rate_cb[0]
    assert rate[0] / rate[-1] > 1.005
    unit = 100 * run.a_start**0.5 * run.response.expansion_rate(run.a_start)[0]
    assert (speed / shift).real / unit == pytest.approx(rate, rel=5e-4)
    assert abs(np.angle(speed / shift)).max() < 1e-4


def test_the_survey_has_the_particles_own_modes_on_any_number_of_cores(run, tmp_path, use_cores):
    """They are in no order, and some are outside the box. The first node is at half a cell."""
    rng = np.random.default_rng(4)
    position, speed = rng.uniform(0, 400, (24, 24, 24, 3)), rng.standard_normal((24, 24, 24, 3))
    path = write_music(tmp_path / "ics.hdf5", run, position, speed)
    with h5py.File(path, "r+") as file:
        file["PartType1/Coordinates"][:200] += 4e5 * rng.integers(-2, 3, (200, 3))
    found = []
    for cores in (1, 3):
        use_cores(cores)
        survey = survey_of(ForeignFile(path, 400.0), 50, 400.0, False, lambda _: None)
        found.append(np.array([survey.delta, *survey.momentum]))
    assert np.array_equal(*found)
    for n in ([1, 0, 0], [0, 3, 0], [2, -1, 3]):
        wave = np.exp(-2j * np.pi / 400 * ((position - 4) @ n)).ravel()
        exact = wave @ np.c_[np.ones(24**3), speed.reshape(-1, 3)] / 24**3
        assert found[0][:, *n] == pytest.approx(exact, abs=1e-6)


def test_chunks_and_cores_change_nothing_and_a_log_is_told_the_time(
    run, made, command, use_cores, slow_clock, monkeypatch
):
    def imported():
        errors = command("import-ics", run.path, made, "--force")[2]
        with h5py.File(run.path / "ics.hdf5") as file:
            return errors, {name: values[:] for name, values in file["PartType1"].items()}

    use_cores(1)
    _, whole = imported()
    use_cores(3)
    monkeypatch.setattr(sets, "CHUNK", 1024)
    errors, parts = imported()
    assert errors.startswith("import-ics: about 70 min to go\n")  # two passes of four chunks
    for name, values in whole.items():
        assert abs(parts[name] - values).max() <= 1e-12 * values.max()


def test_levels_that_share_a_type_in_the_file_are_parted(zoom, monkeypatch):
    config = pse.export_ics(zoom, **REGION)
    path = write_music(config.with_name("ics.hdf5"), zoom, *generate(config, 32), cube(16, 1))
    with h5py.File(path, "r+") as file:
        header, fine = file["Header"].attrs, file.pop("PartType1")
        fine["Masses"] = np.full(8, header["MassTable"][1])
        for name in list(fine):
            file["PartType2"][name] = np.r_[file["PartType2"].pop(name)[:], fine[name][:]]
        header["NumPart_Total"] = [0, 0, 16**3 + 7, 0, 0, 0]
    monkeypatch.setattr(sets, "CHUNK", 1025)
    with h5py.File(*pse.import_ics(zoom, path)) as file:
        assert file["PartType1/ParticleIDs"][:].tolist() == list(range(1, 9))
        assert file["PartType2/ParticleIDs"][:].tolist() == list(range(9, 16**3 + 8))


def test_no_file_holds_more_than_gadget_can_count(run, made, monkeypatch):
    pse.import_ics(run, made)
    monkeypatch.setattr(limits, "FILE_PARTICLES", 3000)
    assert "ics.hdf5 has 4096 particles of one type" in pse.check(run)[0].message
    with pytest.warns(pse.ModelWarning, match="earlier-1"):
        assert len(pse.import_ics(run, made, force=True)) == 3
    assert pse.check(run) == []


def test_velocities_from_elsewhere_stay_and_earlier_files_are_kept(run, made):
    pse.make_ics(run)
    (run.path / "music/transfer.txt").unlink()
    with pytest.raises(pse.InputError, match="--force"):
        pse.import_ics(run, made)
    with pytest.warns(pse.ModelWarning) as warned:
        (path,) = pse.import_ics(run, made, force=True)
    assert "velocities stay as they are" in str(warned[0].message)
    with h5py.File(path) as ours, h5py.File(made) as theirs:
        assert np.array_equal(ours["PartType1/Velocities"], theirs["PartType1/Velocities"])
    assert (run.path / "earlier-1/ics.hdf5").exists()


@pytest.mark.parametrize(
    ("key", "factor", "words"),
    [
        ("Time", 2, "is for a = 0.125"),
        ("BoxSize", 0.5, "has a box of 200000"),
        ("MassTable", 1.005, "must carry Omega_cb"),
        ("NumPart_Total", 2, "has 4096 of its 8192 particles"),
        ("NumFilesPerSnapshot", 2, "ics.0.hdf5 is missing"),
        ("Velocities", 0.25, "times the growing mode's velocities"),
        ("Velocities", np.nan, "not finite"),
        ("Coordinates", 0.5, "times the run's spectrum"),
        ("ParticleIDs", 2**20, "needs IDS_64BIT"),
    ],
)
def test_file_that_does_not_fit_is_refused(run, made, key, factor, words):
    with h5py.File(made, "r+") as file:
        if key in file["Header"].attrs:
            file["Header"].attrs[key] = file["Header"].attrs[key] * factor
        else:
            file["PartType1"][key][:] *= factor
    with pytest.raises(pse.InputError, match=words):
        pse.import_ics(run, made)
    assert not (run.path / "ics.hdf5").exists()


@pytest.mark.parametrize(
    ("key", "change", "words"),
    [
        ("Coordinates", lambda x: x[:, :2], r"shape \(4096, 2\), but must have \(4096, 3\)"),
        ("Coordinates", np.ravel, r"shape \(12288,\)"),
        ("Coordinates", np.transpose, r"shape \(3, 4096\)"),
        ("Coordinates", lambda x: x.astype(int), "must hold floating-point"),
        ("Velocities", lambda x: x[:-1], "Velocities has the shape"),
        ("ParticleIDs", lambda x: x[:, None], "ParticleIDs has the shape"),
        ("ParticleIDs", lambda x: x + 0.5, "must hold integers"),
        ("ParticleIDs", lambda x: x - 9, "negative ID"),
        ("ParticleIDs", lambda x: np.r_[x[:-3], x[:3]], "3 particles have the ID of another"),
        ("ParticleIDs", lambda x: np.r_[x[:-1], 1], "1 particles have the ID of another"),
        ("ParticleIDs", lambda x: 1000 * np.r_[x[:-1], 7], "1 particles have the ID of another"),
        ("HubbleParam", lambda _: 0.7, "HubbleParam = 0.7, but the run has 0.6766"),
        ("Omega0", lambda _: 0.28, "made for Omega0 = 0.28"),
        ("OmegaLambda", lambda _: 0.65, "made for OmegaLambda"),
        ("BoxSize", lambda x: [x, x, 2 * x], "in place of one number"),
        ("MassTable", lambda x: x[:1], "do not fit"),
    ],
)
def test_malformed_file_or_another_universe_is_refused(run, made, key, change, words):
    with h5py.File(made, "r+") as file:
        if key in file["PartType1"]:
            file["PartType1"][key] = change(file["PartType1"].pop(key)[:])
        else:
            file["Header"].attrs[key] = change(file["Header"].attrs.get(key))
    with pytest.raises(pse.InputError, match=words):
        pse.import_ics(run, made)


def test_zoom_gets_a_type_and_a_softening_for_each_level(zoom, run):
    write_binary(zoom.path)
    assert "run import-ics" in pse.check(zoom)[0].message
    config = pse.export_ics(zoom, **REGION)
    assert "levelmax = 5" in config.read_text()
    particles, path = generate(config, 32), config.with_name("ics.hdf5")
    for folder, region, words in [
        (zoom, cube(16, 3), "less than an eighth"),
        (zoom, None, "coarsest lattice has 32"),
        (run, cube(16, 1), "is a zoom; add"),
    ]:
        with pytest.raises(pse.InputError, match=words):
            pse.import_ics(folder, write_music(path, zoom, *particles, region))
    pse.import_ics(zoom, path)
    fine, coarse = Snapshot(zoom.path / "ics").sets()
    assert (fine.count, coarse.count, coarse.mass / fine.mass) == (8, 16**3 - 1, 8)
    values = dict(parameter_rows((zoom.path / "param.txt").read_text()))
    classes = [values[f"SofteningClassOfPartType{each.type}"] for each in (fine, coarse)]
    assert [values[f"SofteningComovingClass{n}"] for n in classes] == ["0.2", "0.4"]
    assert pse.check(zoom) == []


def test_exports_that_are_refused(run, zoom, make_run, command):
    assert command("export-ics", run.path, "--generator", "monofonic")[0] == 0
    assert "GridRes = 16" in (run.path / "monofonic/monofonic.conf").read_text()
    for folder, keys, words in [
        (run, {"generator": "monofonic"}, "--force"),
        (run, REGION, "a zoom needs .PLACEHIGHRESREGION=2"),
        (zoom, {}, "levels from 1"),
        (zoom, REGION | {"width_Mpc_h": 50.0}, "below an eighth"),
        (zoom, REGION | {"generator": "monofonic"}, "makes no zooms"),
        (make_run("lcdm"), {}, "lattice_correction = false"),
    ]:
        with pytest.raises(pse.InputError, match=words):
            pse.export_ics(folder, **keys)

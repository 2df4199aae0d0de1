"""Shells, planes and convergence."""

import json
import sys

import h5py
import healpy
import numpy as np
import pytest
from astropy.cosmology import LambdaCDM
from astropy.io import fits
from scipy.integrate import quad
from scipy.ndimage import map_coordinates
from scipy.special import spherical_jn

import pysupereasy as pse
from pysupereasy.fields import planes, sphere
from pysupereasy.fields.lensing import Kernel
from pysupereasy.fields.sources import read_sources
from pysupereasy.linear.history import record_step
from pysupereasy.support import memory

from ..conftest import SMALL_BOX
from ..models import PLANCK, ROOT
from .answers import correlations
from .fakes import distance_table, light_cone

EDGES = np.linspace(0, 900, 10)
SKY = np.transpose(healpy.pix2vec(16, np.arange(12 * 16**2)))


def noise(count=9):
    return 0.01 * np.random.default_rng(3).standard_normal((count, len(SKY)))


def one_bin(source):
    (sources,) = read_sources(source)
    return sources


@pytest.fixture
def cone(own):
    light_cone(own, EDGES, noise())
    return own


def test_a_shell_has_the_hot_power_of_all_waves_that_cross_it(own):
    light_cone(own, EDGES, noise(), files=3, kpc=True)
    shells = list(pse.matter_maps(own))
    assert [each.chi_Mpc_h[1] for each in shells] == pytest.approx(EDGES[1:])
    k = np.arange(1e-4, 0.4, 4e-4)
    for index in (0, 2, 8):
        shell, chi = shells[index], EDGES[index] + np.arange(1.25, 100, 2.5)
        assert shell.delta_cb == pytest.approx(noise()[index], abs=1e-6)
        ratio = own.response.solve(np.mean(shell.z), k[::20]).m_over_cb[0]
        ours = healpy.anafast(shell.delta_m) / healpy.anafast(shell.delta_cb)
        for ell in (2, 7, 24):
            window = spherical_jn(ell, k[:, None] * chi) @ chi**2
            power = k**2 * np.nan_to_num(own.linear_at("P_cb", k)) * window**2
            exact = np.average(np.interp(k, k[::20], ratio) ** 2, weights=power)
            assert ours[ell] == pytest.approx(exact, rel=1e-3)
    f_cb = own.response.f_cb
    total = f_cb * shell.delta_cb + (1 - f_cb) * shell.delta_hdm
    assert shell.delta_m == pytest.approx(total, abs=1e-8)


def test_convergence_is_the_integral_through_waves_of_all_matter(own):
    """Leaving out the hot matter, or letting it follow the cold, would be off by over 1.3 %."""
    rng, edges = np.random.default_rng(5), np.linspace(0, 900, 31)
    waves = rng.standard_normal((12, 3))
    k = rng.uniform(0.012, 0.03, 12)
    along = SKY @ (waves * (k / np.linalg.norm(waves, axis=1))[:, None]).T
    chi, (a, distances) = np.arange(3, 900, 6.0), distance_table(own)
    z, source = 1 / np.interp(chi, distances, a) - 1, np.interp(-1 / 1.3, -a, distances)
    parts = 2e-3 * np.cos(chi[:, None, None] * along + rng.uniform(0, 7, 12))
    cold = (parts.sum(axis=2) * chi[:, None] ** 2).reshape(30, 5, -1).sum(axis=1)
    light_cone(own, edges, cold / (chi**2).reshape(30, 5).sum(axis=1)[:, None])
    total = np.einsum("cpw,cw->cp", parts, own.response.solve(z, k).m_over_cb)
    weight = 1.5 * 0.311 / 2997.92458**2 * chi * np.maximum(1 - chi / source, 0) * (1 + z) * 6
    # What the shells' thickness does is the same for the cold matter, and is taken out.
    steps = weight.reshape(30, 5).sum(axis=1, keepdims=True) * (chi**2).reshape(30, 5)
    exact = (steps / (chi**2).reshape(30, 5).sum(axis=1, keepdims=True)).ravel() @ total
    ours = pse.convergence(own, 0.3).kappa
    ours, exact = ours - ours.mean(), exact - exact.mean()
    assert ours @ exact / (exact @ exact) == pytest.approx(1, abs=2e-3)
    assert np.std(ours - exact) < 5e-3 * np.std(exact)
    assert np.std(ours - weight @ total) < 0.05 * np.std(exact)


def curved_run(Omega_k, path):
    """Without CLASS: lensing needs only the model and its expansion."""
    model = pse.Model(cosmology={**PLANCK, "Omega_k": Omega_k}, simulation=SMALL_BOX)
    run = object.__new__(pse.Run)
    run.model, run.simulation, run.path = model, model.simulation, path
    run.table = type("Table", (), {"response": pse.Response.from_model(model)})
    radiation = {"Tcmb0": 2.7255 / 0.6766**0.5, "Neff": 3.044}  # H0 = 100 gives Mpc/h
    rest = LambdaCDM(100, 0.311, 0, **radiation).Ok0
    universe = LambdaCDM(100, 0.311, rest - Omega_k, **radiation)

    def weight(z, source):
        """W dχ/dz, by astropy."""
        near, far = universe.angular_diameter_distance([z, source]).value
        between = universe.angular_diameter_distance(z, source).value
        return 1.5 * 0.311 / 2997.92458 * (1 + z) ** 2 * near * between / far / universe.efunc(z)

    return run, universe, weight


@pytest.mark.parametrize("Omega_k", [0.0, 0.2, -0.2])
def test_the_kernel_in_flat_and_curved_space(Omega_k, tmp_path):
    run, universe, weight = curved_run(Omega_k, tmp_path)
    edges = universe.comoving_distance([0, 0.4, 1.2, 3]).value
    exact = [quad(weight, *limits, args=2.0)[0] for limits in ((0, 0.4), (0.4, 1.2), (1.2, 2))]
    assert Kernel(run, one_bin(2.0)).between(edges) == pytest.approx(exact, rel=2e-5)


def test_a_table_of_sources_is_the_mean_of_single_ones(finished, tmp_path):
    (tmp_path / "n.csv").write_text("z;n\r\n0;0\r\n0,2;0\r\n0,5;6\r\n1,5;0\r\n2;0\r\n", "utf-16")
    table = one_bin(tmp_path / "n.csv")
    assert table.mean_z == pytest.approx((0.2 + 0.5 + 1.5) / 3, rel=1e-5)
    assert table.share == pytest.approx(one_bin(([0.2, 0.5, 1.5], [0, 1, 0])).share)
    z = np.arange(0.225, 1.5, 0.05)
    singles = [Kernel(finished, one_bin(each)).between([0, 500, 5000]) for each in z]
    mean = np.average(singles, axis=0, weights=np.interp(z, [0.2, 0.5, 1.5], [0, 1, 0]))
    assert Kernel(finished, table).between([0, 500, 5000]) == pytest.approx(mean, rel=2e-3)


def test_a_row_of_boxes_sees_a_wave_at_its_angle_in_curved_space(tmp_path):
    run, universe, weight = curved_run(0.3, tmp_path)
    run.simulation = run.simulation.replace(box_Mpc_h=2400.0)
    with pytest.warns(pse.ModelWarning, match="add output_redshifts"):
        line = planes._Sightline(run, Kernel(run, one_bin(1.0)), 64, 20, [type("S", (), {"a": 1})])
    wave = np.cos(2 * np.pi * 12 * np.arange(64) / 64)
    line.add(0, 1.0, np.broadcast_to(wave[:, None], (64, 64, 64)))
    found = line.convergence()
    z = np.linspace(0.005, 0.995, 100)

    def growth(z):  # Heath's integral, which neglects radiation
        return universe.efunc(z) * quad(lambda x: (1 + x) / universe.efunc(x) ** 3, z, 500)[0]

    weights = [0.01 * weight(each, 1.0) * growth(each) / growth(0) for each in z]
    angles = np.radians(found.side_deg) * (np.arange(64) - 31.5) / 64
    places = np.outer(angles, universe.comoving_transverse_distance(z).value)
    exact = np.exp(2j * np.pi * 12 * places / 2400) @ weights
    shifted = (exact * np.exp(2j * np.pi * np.arange(16) / 16)[:, None]).real
    assert abs(shifted - found.kappa[:, 0]).max(axis=1).min() < 5e-3 * abs(exact).max()


def test_planes_and_their_files(finished, command, tmp_path):
    arguments = ("maps", finished.path, "-o", tmp_path / "m", "--mesh", 16)
    assert command(*arguments, "--source-z", 0.5)[::2] == (0, "")
    index = json.loads((tmp_path / "m/maps.json").read_text())["maps"]
    assert [each["z"] for each in index[:4]] == pytest.approx([0, 0.3, 0.6, 9])
    grids = pse.density_grids(finished, 0.3, mesh=16)
    with fits.open(tmp_path / "m/plane_001.fits") as units:
        assert units[0].header["REDSHIFT"] == pytest.approx(0.3)
        for name in ("delta_m", "delta_cb", "delta_hdm"):
            assert pytest.approx(getattr(grids, name).mean(axis=2), abs=1e-6) == units[name].data.T
    kappa = pse.convergence(finished, 0.5, mesh=16)
    image, header = fits.getdata(tmp_path / "m/convergence_000.fits", header=True)
    assert np.array_equal(image.T, kappa.kappa)
    assert 16 * header["CDELT1"] == pytest.approx(np.degrees(400 / 1318), rel=0.01)


@pytest.mark.slow
def test_flat_maps_share_one_field_that_no_tail_shrinks(finished, command, tmp_path):
    z = np.arange(0, 6, 0.05)
    near, far = ((z > low - 0.01) & (z < low + 0.19) for low in (0.2, 0.4))
    np.savetxt(tmp_path / "n.txt", np.c_[z, near, far + 2e-4], header="z_low near far")
    arguments = ("maps", finished.path, "-o", tmp_path / "m", "--mesh", 8, "--force")
    status, printed, _ = command(
        *arguments, "--source-z", 0.1, "--source-table", tmp_path / "n.txt"
    )
    assert status == 0
    assert "near, read as a histogram by bin starts, with mean z = 0.3; 17.4° wide" in printed
    headers = [fits.getheader(tmp_path / f"m/convergence_00{n}.fits") for n in range(3)]
    assert [each["ANGLE"] for each in headers] == pytest.approx([np.degrees(400 / 1318)] * 3, 5e-3)
    assert headers[2]["READAS"] == "a histogram by bin starts"
    assert command(*arguments, "--source-z", 0.5, "--field-deg", 5)[::2] == (0, "")
    assert fits.getheader(tmp_path / "m/convergence_000.fits")["CDELT1"] == 5 / 8
    assert "repeats" in command(*arguments, "--source-z", 0.5, "--field-deg", 19)[2]
    assert "at most 20" in command(*arguments, "--source-z", 0.5, "--field-deg", 30)[2]
    with pytest.raises(pse.InputError, match="2 bins; `convergences`"):
        pse.convergence(finished, tmp_path / "n.txt")


def test_wide_pixels_do_not_take_short_waves_for_long_ones():
    long, short = (np.cos(2 * np.pi * n * np.arange(32) / 32) for n in (7, 9))
    sheet = long[:, None] + short + short[:, None]
    seen = planes._seen(sheet, 31, 31, 2.0)
    assert seen == pytest.approx(np.outer(np.tile(long[::2], 2), np.ones(32)))


@pytest.mark.parametrize("side", [4, 300])
def test_narrow_pixels_see_scipys_quintic_spline(side):
    sheet = np.random.default_rng(1).standard_normal((side, side))
    pixels = 0.7 * (np.arange(side) - (side - 1) / 2)
    places = np.meshgrid(1 + pixels, side - 1 + pixels, indexing="ij")
    exact = map_coordinates(sheet, places, order=5, mode="grid-wrap")
    assert abs(planes._seen(sheet, 1, side - 1, 0.7) - exact).max() < 1e-10


def test_a_filter_on_the_sphere_is_a_sum_over_pairs_of_pixels(monkeypatch):
    """By the addition theorem, and at an Nside that is no power of two."""
    sky, ell = np.transpose(healpy.pix2vec(3, np.arange(108))), np.arange(9)
    values, factor = np.random.default_rng(2).standard_normal(108), 1 / (1 + ell)
    monkeypatch.setattr(sphere, "_COARSE_NSIDE", 2)
    harmonics = sphere.Harmonics(3)
    harmonics.add(filtered := harmonics.zeros(), harmonics.modes(values), factor)
    pairs = np.polynomial.legendre.legval(sky @ sky.T, (2 * ell + 1) * factor)
    assert harmonics.values(filtered) == pytest.approx(pairs @ values / 108)


def test_coarse_maps_have_healpys_multipoles():
    assert sphere.Harmonics(16).modes(noise()[0]) == pytest.approx(healpy.map2alm(noise()[0]))


def test_a_picture_has_healpys_coarser_pixels():
    values = np.random.default_rng(2).standard_normal(12 * 128**2)
    assert sphere.coarsened(values, 8) == pytest.approx(healpy.ud_grade(values, 8))


def test_shells_are_the_same_on_any_number_of_cores(own, use_cores):
    light_cone(own, EDGES[:2], 0.01 * np.random.default_rng(3).standard_normal((1, 12 * 128**2)))
    found = []
    for cores in (1, 3):
        use_cores(cores)
        found.append([next(pse.matter_maps(own)).delta_hdm, pse.convergence(own, 0.03).kappa])
    for one, three in zip(*found, strict=True):
        assert abs(one - three).max() < 1e-6 * one.std()


def test_a_log_is_told_how_long_all_maps_take(cone, command, slow_clock):
    """Nine shells, of which the first takes 10 minutes, and two sources at half of that."""
    errors = command("maps", cone.path, "--source-z", 0.2, 0.3)[2]
    assert errors.splitlines()[0] == "maps: about 1.5 h to go"


@pytest.mark.slow
def test_maps_of_two_sources_correlate_as_limber_says(make_run):
    box = {"box_Mpc_h": 256.0, "particles": 64, "mesh": 64, "output_redshifts": (0.8, 0.5, 0.2, 0)}
    run = make_run(linear=True, exact_output_times=True, accuracy="fast", **box)
    pse.simulate(run, step=0.5)
    near, far = pse.convergences(run, [0.5, 1.0])
    found, expected, sigma = correlations(near, far, [50, 150, 250, 400, 600])
    print(f"\nMEASURED correlation {found}, Limber's {expected}, scatter {sigma}")
    assert (abs(found - expected) < 3 * sigma).all()
    assert np.sum(((found - expected) / sigma) ** 2) < 13.3  # exceeded by chance once in 100


def test_shells_and_their_files(cone, command):
    table, folder = cone.path / "ñ $x^$.txt", cone.path / "maps"
    table.write_text("0.1 1\n0.3 1\n")
    assert command("maps", cone.path, "--source-z", 0.3, "--source-table", table)[::2] == (0, "")
    shell = list(pse.matter_maps(cone))[4]
    columns, header = healpy.read_map(folder / "shell_004.fits", None, h=True)
    assert np.array_equal(columns, [shell.delta_m, shell.delta_cb, shell.delta_hdm])
    expected = {"ORDERING": "RING", "NSIDE": 16, "TTYPE1": "DELTA_M", "CHIMIN": 400, "FORMAT": 1}
    assert expected.items() <= dict(header).items()
    for number, source in enumerate([0.3, table]):
        kappa = healpy.read_map(folder / f"convergence_00{number}.fits")
        assert np.array_equal(kappa, pse.convergence(cone, source).kappa)
    (folder / "notes.txt").write_text("mine")
    assert "--force" in command("maps", cone.path)[2]
    assert command("maps", cone.path, "--force")[::2] == (0, "")
    assert (folder / "notes.txt").exists() and (folder / "shell_008.png").exists()
    assert not any(folder.glob("convergence*"))


def test_the_manuals_recipe_for_healpy(cone):
    block, names = (ROOT / "docs/analysis.md").read_text().split("```py\n")[1], {"pse": pse}
    exec(block.partition("```")[0].replace('"runs/cone", 1.0', f"{str(cone.path)!r}, 0.3"), names)
    variance = np.sum((2 * np.arange(48) + 1) * names["C_ell"]) / (4 * np.pi)
    assert variance == pytest.approx(np.mean(names["kappa"] ** 2), rel=0.3)


def test_a_hybrid_shell_is_of_all_particles(make_run):
    run = make_run(hybrid={"max_speed_km_s": 900.0, "particles": 8})
    pse.simulate(run, step=0.4)
    light_cone(run, EDGES[:3], noise(2))
    shell = list(pse.matter_maps(run))[1]
    assert shell.delta_cb is None
    ratio = shell.delta_m @ noise(2)[1] / (noise(2)[1] @ noise(2)[1])
    f_particles = run.table.response.f_cb
    flows = pse.response_history(run).hdm_over_cb_at(0.95, 32 / 160)[0]  # at the pixels' mean l
    assert ratio == pytest.approx(f_particles + (1 - f_particles) * flows, abs=4e-4)
    assert abs(shell.delta_m.mean()) < 5e-4


def test_refusals_say_what_to_change(cone, refused, monkeypatch):
    output = cone.path / "output"

    def line(*arguments):
        return refused("maps", cone.path, *arguments)

    assert "raise LightConeMassMapMaxRedshift" in line("--source-z", 1)
    assert "from 0.001" in line("--source-z", 0)
    assert "for planes" in line("--mesh", 16)
    assert "for planes" in line("--field-deg", 5)
    assert "not ours" in line("-o", output, "--force")
    for name in ("healpy", "ducc0"):
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, name, None)
            assert f"{name}: pip install 'pysupereasy[maps]'" in line()
    with monkeypatch.context() as patch:
        patch.setattr(memory, "available_bytes", lambda: 1000)
        assert "Nside 16 needs" in line()
    cone.model = cone.model.replace(cosmology={**PLANCK, "Omega_k": 0.01})
    with pytest.raises(pse.InputError, match=r"Omega_k is 0\.01"):
        pse.matter_maps(cone)

    with h5py.File(output / "maps_002.hdf5", "r+") as file:
        file["Maps/Mass"][:] *= 0.7
    assert "never from a snapshot" in line()
    (output / "supereasy.history").unlink()
    assert "no supereasy.history" in line()
    mesh = cone.new_mesh()
    mesh.update(0.9, np.ones(mesh.bin_count))
    record_step(mesh, output)
    assert "none about z" in line()
    with h5py.File(output / "maps_001.hdf5", "r+") as file:
        file["Header"].attrs["ComDistStart"] -= 50
    assert "TimeMax 1" in line()
    (output / "maps_004.hdf5").unlink()
    assert "missing" in line()
    (output / "maps_008.hdf5").unlink()
    assert "run on to z = 0" in line()
    (output / "maps_000.hdf5").write_text("cut")
    assert "maps_000.hdf5 is missing or damaged" in line()
    assert not (cone.path / "maps").exists()

"""The built-in box, and the spectra of its runs."""

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.snapshots import ParticleSet
from pysupereasy.particles.density import Shells, density_modes
from pysupereasy.particles.lattice import Lattice
from pysupereasy.runs.spectrum_files import spectrum_path

OUTPUTS = {"output_redshifts": (3, 1, 0), "exact_output_times": True}
LINEAR = {
    "linear": True,
    "box_Mpc_h": 400.0,
    "particles": 32,
    "mesh": 64,
    "fixed_amplitudes": True,
    **OUTPUTS,
}


def finished(run, **settings):
    pse.simulate(run, **settings)
    return run


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("nu465", "none"),
        ("nu465", "original"),
        ("e3", "generalised"),
        ("e3", "mflr"),
        ("w0wa", "mflr"),
    ],
)
def test_linear_run_lands_on_class(make_run, name, method):
    outputs = pse.spectra(
        finished(make_run(name, method, **LINEAR)), finished(make_run("lcdm", **LINEAR))
    )
    for each in outputs if method == "mflr" else outputs[-1:]:
        assert each["P_cb"][0] == pytest.approx(each["P_cb_linear"][0], rel=2e-3)
        assert each["P_cb_ratio"][:6] == pytest.approx(each["P_cb_linear_ratio"][:6], rel=5e-4)
        if method == "mflr":
            assert each["P_m_ratio"][:6] == pytest.approx(each["P_m_linear_ratio"][:6], rel=5e-4)
            found, linear = (each[f"P_hdm{end}"] / each[f"P_cb{end}"] for end in ("", "_linear"))
            assert found[:4] == pytest.approx(linear[:4], rel=5e-3)


def test_start_redshift_leaves_the_nonlinear_ratio_alone(make_run):
    keys = {"box_Mpc_h": 128.0, "particles": 32, "mesh": 64, "fixed_amplitudes": True}
    early, late = (
        pse.spectra(
            *(finished(make_run(name, **keys, start_redshift=start)) for name in ("nu465", "lcdm")),
            bins_per_decade=5,
        )[0]
        for start in (99.0, 49.0)
    )
    assert late["P_m_ratio"] == pytest.approx(early["P_m_ratio"], rel=1e-3)


def test_resumed_run_equals_the_unbroken_one(make_run):
    unbroken, resumed = finished(make_run(**OUTPUTS)), finished(make_run(**OUTPUTS), stop_after=1)
    assert len(pse.spectra(resumed)) == 1
    with pytest.raises(pse.InputError, match="--force"):
        pse.simulate(resumed)
    state = resumed.path / "box/snapshot_000.supereasy"
    state.rename(state.with_suffix(".away"))
    with pytest.raises(pse.InputError, match="the response's state"):
        pse.simulate(resumed, resume=True)
    state.with_suffix(".away").rename(state)
    pse.simulate(resumed, resume=True)
    for first, second in zip(pse.spectra(unbroken), pse.spectra(resumed), strict=True):
        assert second["P_hdm"] == pytest.approx(first["P_hdm"], rel=1e-8)


def test_box_starts_from_the_file_if_there_is_one_and_checks_it(make_run):
    run = finished(make_run())
    expected = pse.spectra(run)[0]["P_cb"]
    (path,) = pse.make_ics(run)
    assert pse.spectra(finished(run, force=True))[0]["P_cb"] == pytest.approx(expected, rel=1e-9)
    with h5py.File(path, "r+") as file:
        file["Header"].attrs["MassTable"] = (
            file["Header"].attrs["MassTable"] / run.table.response.f_cb
        )
    with pytest.raises(pse.InputError, match=r"carry Omega = 0\.311, but must carry 0\.300"):
        pse.simulate(run, force=True)


def test_box_past_the_limit_is_refused_at_once(make_run):
    with pytest.raises(
        pse.InputError, match="particles is 1024, but the built-in box takes at most 512"
    ):
        pse.simulate(make_run("lcdm", particles=1024, mesh=2048, box_Mpc_h=1e4))


def test_estimator_against_the_direct_fourier_sum():
    random = np.random.default_rng(5)
    position, mass = random.uniform(0, 10, (200, 3)), random.uniform(1, 2, 200)
    lattice = Lattice(32, 10.0)
    modes, noise = density_modes(
        lattice, [ParticleSet(1, 200, 0.0, lambda: [{"Coordinates": position, "Masses": mass}])]
    )
    for n in [(1, 0, 0), (-2, 1, 1), (0, -1, 3)]:
        assert modes[n] == pytest.approx(
            np.average(np.exp(-2j * np.pi * position @ n / 10), weights=mass), abs=2e-3
        )
    shells = Shells(lattice)
    assert list(shells.modes[:4]) == [6, 12, 8, 6]
    assert np.average(shells.power(modes, modes), weights=shells.modes) == pytest.approx(
        noise, rel=0.03
    )


def write_folded(run, power, noise):
    """A file as the adapter writes it. Aliasing spoils each block's upper half."""
    n = np.sqrt(np.arange(1, 3 * 16**2))
    rows = [
        (k, P, P / 4, P, 1, 3, noise, fold)
        for fold in (1, 16, 256)
        for m in n
        for k in [2 * np.pi / 400 * m * fold]
        for P in [power(k) * (1 if m <= 8.5 else 9) + noise]
    ]
    path = spectrum_path(run.path / "output", 0)
    path.parent.mkdir(parents=True, exist_ok=True)
    header = "pysupereasy-spectra 1 a 1 box_Mpc_h 400 mesh 32\n"
    header += "k P_cb P_hdm P_m g_tilde modes shot_noise folding"
    np.savetxt(path, rows, header=header, footer="end")
    return path


def test_foldings_are_joined_and_shot_noise_is_handled(make_run):
    run = make_run()
    write_folded(run, lambda k: 1e4 / k, 500)
    (raw,), (clean,) = pse.spectra(run), pse.spectra(run, subtract_shot_noise=True)
    assert (np.diff(raw["k"]) > 0).all()
    assert 15 < raw["k"][-1] < 20  # where the signal sinks below the noise
    assert clean["P_cb"] == pytest.approx(1e4 / clean["k"], rel=0.04)
    assert raw["P_hdm"] - clean["P_hdm"] == pytest.approx(125)


def test_plot_of_gadgets_last_output_says_z_0_and_marks_the_foldings(make_run, tmp_path):
    run = make_run()
    path = write_folded(run, lambda k: 1e4 / k, 500)
    path.write_text(path.read_text().replace(" a 1 ", " a 0.99999999999999978 "))
    pse.plot_spectra(pse.spectra(run), tmp_path / "plot.svg")
    picture = (tmp_path / "plot.svg").read_text()
    assert "<!-- $z$ = 0 -->" in picture
    assert "folded: few modes" in picture


def test_bad_spectra_requests(make_run):
    run = make_run()
    with pytest.raises(pse.InputError, match="no results yet"):
        pse.spectra(run)
    path = write_folded(run, lambda k: 1e4 / k, 1)
    with pytest.raises(pse.InputError, match="no results of the engine gadget"):
        pse.spectra(run, finished(make_run("lcdm"), step=0.5))
    with pytest.raises(pse.InputError, match="no modes in common"):
        pse.spectra(run, make_run("lcdm", box_Mpc_h=300.0))
    path.write_text(path.read_text()[:-200])
    with pytest.raises(pse.InputError, match="cut off"):
        pse.spectra(run)


def test_fine_mesh_does_not_stall_the_lattice(make_run):
    run = finished(make_run("lcdm", linear=True, mesh=64, fixed_amplitudes=True))
    today = pse.spectra(run)[-1]
    assert today["P_cb"][:2] == pytest.approx(today["P_cb_linear"][:2], rel=0.05)

"""Which bins `spectra` shows, and what it says of a run."""

import json
import shutil

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.run_files import set_parameter
from pysupereasy.particles.fourier import uniform
from pysupereasy.runs.run import digest_of
from pysupereasy.runs.spectrum_files import spectrum_path

from ..models import ROOT
from ..nbody.test_box import OUTPUTS, finished


def write_folded(run, power, noise):
    """A file as the adapter writes it. Aliasing spoils each block's upper half."""
    n, box = np.sqrt(np.arange(1, 3 * 16**2)), run.simulation.box_Mpc_h
    rows = [
        (k, P, P / 4, P, 1, 3, noise, fold)
        for fold in (1, 16, 256)
        for m in n
        for k in [2 * np.pi / box * m * fold]
        for P in [power(k) * (1 if m <= 8.5 else 9) + noise]
    ]
    return write_rows(run, rows, 32)


def write_rows(run, rows, mesh=None):
    path, box = spectrum_path(run.path / "output", 0), run.simulation
    path.parent.mkdir(parents=True, exist_ok=True)
    header = f"pysupereasy-spectra 1 a 1 box_Mpc_h {box.box_Mpc_h} mesh {mesh or box.mesh}\n"
    header += "k P_cb P_hdm P_m g_tilde modes shot_noise folding"
    np.savetxt(path, rows, header=header, footer="end")
    return path


def test_foldings_are_joined_and_shot_noise_is_handled(make_run):
    run = make_run("lcdm", box_Mpc_h=50.0)
    write_folded(run, lambda k: 1e4 / k, 1000)
    (raw,), (clean,) = pse.spectra(run), pse.spectra(run, subtract_shot_noise=True)
    assert (np.diff(raw["k"]) > 0).all()
    assert 8 < raw["k"][-1] < 10  # where the signal sinks below the noise
    assert clean["P_cb"] == pytest.approx(1e4 / clean["k"], rel=0.04)
    assert raw["P_hdm"] - clean["P_hdm"] == pytest.approx(250)


def test_plot_of_gadgets_last_output_says_z_0_and_marks_the_foldings(make_run, tmp_path):
    run = make_run("lcdm", box_Mpc_h=50.0)
    path = write_folded(run, lambda k: 1e4 / k, 500)
    path.write_text(path.read_text().replace(" a 1 ", " a 0.99999999999999978 "))
    pse.plot_spectra(pse.spectra(run), tmp_path / "plot.svg")
    picture = (tmp_path / "plot.svg").read_text()
    assert "<!-- $z$ = 0 -->" in picture
    assert "folded: few modes" in picture
    assert "not trusted to 1 %" in picture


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


def test_no_bin_lies_past_the_initial_modes_while_the_lattice_stands(make_run):
    run = finished(make_run("lcdm", linear=True, mesh=64), step=0.5)
    (today,) = pse.spectra(run, bins_per_decade=100)
    assert today["modes"].sum() == sum(
        0 < n @ n < 7.5**2 for n in np.indices((17,) * 3).reshape(3, -1).T - 8
    )


def test_gadgets_aliased_bins_are_measured_again_or_left_out(make_run):
    run = finished(make_run("lcdm", linear=True, fixed_amplitudes=True), step=0.2)
    (expected,) = pse.spectra(run)
    shutil.copytree(run.path / "box", run.path / "output")
    write_folded(run, lambda k: 1.0, 0)
    (found,) = pse.spectra(run)
    assert found["P_cb"] == pytest.approx(expected["P_cb"], rel=1e-8)
    (run.path / "output/snapshot_000.hdf5").unlink()
    assert pse.spectra(run)[0]["P_cb"] == pytest.approx([1.0])


def test_missing_outputs_are_named(make_run):
    half, whole = (finished(make_run("lcdm", **OUTPUTS), step=0.5, stop_after=n) for n in (1, 3))
    with pytest.warns(pse.ModelWarning, match="2 of its 3 outputs are missing, at z = 1, 0"):
        assert len(pse.spectra(half)) == 1
    with pytest.warns(pse.ModelWarning, match="unfinished|no output at z = 1, 0") as seen:
        assert len(pse.spectra(whole, half)) == 1
    assert len(seen) == 2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 2}, r"seed \(2 and 1\)"),
        ({"start_redshift": 49.0}, r"start_redshift \(49.0 and 15.0\)"),
        ({"initial_conditions": "zeldovich"}, r"initial_conditions \(zeldovich and 2lpt\)"),
        ({"lattice_correction": False}, "lattice_correction"),
        ({"lattice_redshift": 3.0}, "lattice_redshift"),
        ({"max_step": 0.01}, "max_step"),
        ({"precision": "single"}, "precision"),
        ({"softening_Mpc_h": 1.0}, "softening_Mpc_h"),
        ({"gadget_options": ["RCUT=5.0"]}, r"gadget_options \(RCUT=5.0 and none\)"),
        ({"gadget_parameters": {"ErrTolTheta": 0.3}}, r"ErrTolTheta \(0.3 and 0.5\)"),
    ],
)
def test_ratio_names_each_setting_that_differs(make_run, change, words):
    runs = make_run("lcdm", **change), make_run("lcdm")
    for run in runs:
        write_folded(run, lambda k: 1e4 / k, 1)
    with pytest.warns(pse.ModelWarning, match=f"differ in .*{words}"):
        pse.spectra(*runs)


def write_modes(run, bins=4000):
    """The same random modes on any mesh, in fine bins that depend on it, as Gadget-4's do."""
    mesh, box, rows = run.simulation.mesh, run.simulation.box_Mpc_h, []
    n = np.indices((mesh - 1,) * 3).reshape(3, -1).T - (mesh // 2 - 1)
    for fold in (1, 16, 256):
        waves = fold * n[n.any(axis=1)]
        k = 2 * np.pi / box * np.linalg.norm(waves, axis=1)
        power = -1e4 / k * np.log(uniform(1, 0, waves @ [1, 2**20, 2**40]))
        place = (bins * np.log(k / k.min() * fold) / np.log(256 * mesh)).astype(int)
        modes, k, P = (np.bincount(place, x)[np.unique(place)] for x in (None, k, power))
        rows += [
            (x / m, y / m, y / m, y / m, 1, m, 1, fold) for x, y, m in zip(k, P, modes, strict=True)
        ]
    write_rows(run, rows)


@pytest.mark.filterwarnings("ignore:the runs differ in mesh", "ignore:the ratio leaves out")
@pytest.mark.parametrize("bins", [4000, 400])
def test_ratio_of_two_meshes_holds_the_same_modes(make_run, bins):
    runs = [make_run("lcdm", box_Mpc_h=50.0, mesh=mesh) for mesh in (32, 64)]
    for run in runs:
        write_modes(run, bins)
    for pair in (runs, runs[::-1]):
        (ratio,) = pse.spectra(*pair)
        assert ratio["P_cb_ratio"] == pytest.approx(1, rel=1e-9)
        assert {1, 16} <= set(ratio["folding"])


def test_ratio_knows_whose_phases_gadget_used(make_run):
    runs = make_run(), make_run("lcdm")
    for run in runs:
        write_folded(run, lambda k: 1e4 / k, 1)
        shutil.copy(run.path / "param.txt", run.path / "output/parameters-usedvalues")
    pse.make_ics(runs[0])  # after the run, so its results are still NGENIC's
    assert pse.spectra(*runs)[0]["P_m_ratio"] == pytest.approx(1)
    used = runs[0].path / "output/parameters-usedvalues"
    used.write_text(set_parameter(used.read_text(), "ReadyMadeICs", 1))
    with pytest.warns(pse.ModelWarning, match=r"phases \(make-ics and NGENIC\)"):
        pse.spectra(*runs)


def test_ratio_knows_the_boxs_step(make_run):
    runs = [finished(make_run("lcdm"), step=step) for step in (0.5, 0.4)]
    with pytest.warns(pse.ModelWarning, match=r"differ in step \(0.5 and 0.4\), so"):
        pse.spectra(*runs)


def test_stored_results_that_beat_are_refused_and_can_be_made_again(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/run_v1", tmp_path / "run")
    text = (folder / "model.toml").read_text()
    (folder / "model.toml").write_text(text.replace("particles = 8", "particles = 14"))
    record = json.loads((folder / "run.json").read_text())
    record["sha256"]["model.toml"] = digest_of(folder / "model.toml")
    (folder / "run.json").write_text(json.dumps(record))
    with pytest.raises(pse.InputError, match="mesh of 16 beat against the lattice of 14"):
        pse.spectra(folder)
    with pytest.warns(pse.ModelWarning, match="are kept in"):
        pse.simulate(folder, step=0.2, force=True)
    today = pse.spectra(folder)[-1]
    assert today["P_cb"][:2] == pytest.approx(today["P_cb_linear"][:2], rel=0.2)

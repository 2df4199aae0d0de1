"""The mesh, start and lattice correction that a run is given."""

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.support.calibration import LEAVING_SIGMA as LEAVING

from ..conftest import SMALL_BOX
from ..models import PLANCK, model


def sigma(run, a):
    """The linear density's r.m.s. below the Nyquist frequency, summed mode by mode."""
    box = run.simulation
    n = np.sqrt(((np.indices((2 * 32 + 1,) * 3) - 32) ** 2).sum(axis=0))
    k = n[(n > 0) & (n <= 32)] * np.pi / (32 * box.spacing_Mpc_h)
    growth = run.response.solve(1 / a - 1, k.mean()).growth_cb[0, 0]
    return growth * np.sqrt(run.linear_at("P_cb", k).sum() / (64 * box.spacing_Mpc_h) ** 3)


@pytest.mark.parametrize(("name", "spacing"), [("lcdm", 4.0), ("lcdm", 8.0), ("nu465", 8.0)])
def test_target_follows_from_the_amplitude_of_the_lattices_modes(make_run, name, spacing):
    run = make_run(name, box_Mpc_h=16 * spacing, mesh=64)
    expected = (LEAVING**-3 + sigma(run, 1) ** -3) ** (-1 / 3)
    assert sigma(run, run.table["lattice_a"]) == pytest.approx(expected, rel=0.01)
    assert 0.04 < sigma(run, run.a_start) < 0.17


def test_target_is_the_stated_one_or_a_late_output_at_tiny_amplitude(make_run):
    assert make_run(lattice_redshift=3.0).table["lattice_a"] == 0.25
    for outputs, a in [([3.0], 0.25), ([3.0, 0.0], 1), ([3.0, 1.0, 0.0], 0.5)]:
        run = make_run(linear=True, output_redshifts=outputs, exact_output_times=True)
        assert run.table["lattice_a"] == pytest.approx(a, rel=1e-6)
    assert make_run(lattice_correction=False).table["lattice_a"] == 0


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ({}, 15),
        ({"box_Mpc_h": 16.0}, 49),
        ({"initial_conditions": "zeldovich"}, 99),
        ({"output_redshifts": (30, 0)}, 31),
        ({"start_redshift": 9.0}, 9),
    ],
)
def test_default_start(keys, start):
    box = model("lcdm", **{**SMALL_BOX, **keys}).simulation
    assert box.start_redshift == start
    assert box.replace(seed=2).start_redshift == start


def test_strong_clustering_moves_a_default_start_earlier(tmp_path):
    strong = pse.Model(cosmology={**PLANCK, "A_s": 1e-7}, simulation=SMALL_BOX)
    run = pse.make_params(strong, tmp_path)
    assert run.simulation.start_redshift == 1 / run.a_start - 1 > 15
    assert 0.1 < sigma(run, run.a_start) < 0.17


def test_gas_gets_no_correction_and_a_line_that_says_so(make_run):
    gas = {"gadget_options": ["GENERATE_GAS_IN_ICS"]}
    with pytest.warns(pse.ModelWarning, match="no lattice correction, as gas"):
        assert make_run(**gas).table["lattice_a"] == 0
    with pytest.raises(pse.InputError, match="can have no correction"):
        make_run(**gas, lattice_redshift=1.0)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"lattice_correction": False, "lattice_redshift": 1.0}, "has no use"),
        ({"start_redshift": 9.0, "lattice_redshift": 10.0}, "before the start"),
    ],
)
def test_senseless_targets_are_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        model("lcdm", **SMALL_BOX, **keys)


@pytest.mark.parametrize(
    ("particles", "mesh", "used"), [(60, 64, 60), (50, 128, 150), (17, 17, 34), (21, 64, 84)]
)
def test_mesh_is_made_to_fit_the_lattice(make_run, particles, mesh, used):
    with pytest.warns(pse.ModelWarning, match=f"uses {used} in place of {mesh}"):
        run = make_run("lcdm", particles=particles, mesh=mesh, box_Mpc_h=1000.0)
    assert f"PMGRID={used}\n" in (run.path / "Config.sh").read_text()


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"particles": 2048, "hybrid": {"max_speed_km_s": 600.0, "particles": 8}}, "'delta-f'"),
        ({"particles": 8, "hybrid": {"max_speed_km_s": 600.0, "particles": 2048}}, "'delta-f'"),
        ({"particles": 1025, "mesh": 2050}, "choose 1026"),
    ],
)
def test_a_run_that_nothing_could_start_is_refused_at_once(tmp_path, keys, advice):
    with pytest.raises(pse.InputError, match=f"at most 1024.*{advice}"):
        pse.make_params(model("nu465", box_Mpc_h=1e4, **keys), tmp_path / "run")

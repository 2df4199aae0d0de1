"""Every option that make-params accepts, and every example, from a folder as it was written."""

import shutil

import pytest

import pysupereasy as pse

from ..gadget.samples import write_cooling_table
from ..models import ROOT, SHARED
from .binaries import PACKS
from .driver import BRIEF, MPI, ONE_RANK, edit, measured

# Four steps, with an output between the last two.
EARLY = 2 ** (3 / 16) - 1
KEYS = {**BRIEF, "start_redshift": 1.0, "output_redshifts": (EARLY, 0), "lattice_correction": False}


@pytest.fixture
def mpi(monkeypatch):
    for name, value in MPI.items():
        monkeypatch.setenv(name, value)


def errors(run, **keys):
    return [each.message for each in pse.check(run, **keys) if each.level == "error"]


@pytest.mark.parametrize("binary", [name for name in PACKS if name != "zoom"])
def test_pack_of_options_runs_to_the_end(gadget, tmp_path, binary):
    keys = dict(KEYS)
    if binary == "stars":
        cooling = {"TreecoolFile": str(write_cooling_table(tmp_path))}
        keys["gadget_parameters"] = BRIEF["gadget_parameters"] | cooling
    run = gadget.folder(binary, job=ONE_RANK, **keys)
    assert errors(run) == []
    assert pse.status(gadget.job(run)).outputs == pytest.approx([EARLY, 0], abs=1e-6)
    plain = gadget.finished("small", ranks=1, **KEYS | {"output_redshifts": (0,)})
    found, plain = (pse.spectra(each)[-1] for each in (run, plain))
    assert measured(binary, found["P_cb"][0] / plain["P_cb"][0] - 1) < 1


# test_zoom.py starts the other one.
@pytest.mark.parametrize(
    "name", sorted({path.stem for path in ROOT.glob("examples/*.toml")} - {"e4_zoom"})
)
def test_example_starts(gadget, mpi, tmp_path, name):
    examples = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    if name == "e1":
        if not SHARED.is_dir():
            pytest.skip("E1 needs its authors' table, and ../shared is absent")
        shutil.copy(SHARED / "distributions/f_e1.dat", examples)
    model = pse.load_model(examples / f"{name}.toml")
    box = model.simulation.replace(particles=16, mesh=32)
    if name == "e4_full":
        box = box.replace(
            gadget_parameters=BRIEF["gadget_parameters"],
            gadget_options=["FOF", "SUBFIND"],
            box_Mpc_h=128.0,
            softening_Mpc_h=4.0,
            max_step=0.25,
        )
    hybrid = model.hybrid and model.hybrid.replace(particles=16)
    binary = name if name == "e4_full" else "exact"
    run = gadget.folder(binary, model.replace(simulation=box, hybrid=hybrid), job=ONE_RANK)
    if run.converted:
        pse.make_ics(run)
    assert errors(run, start=True) == []
    if name == "e4_full":
        assert pse.status(gadget.job(run)).outputs == pytest.approx([3, 1, 0], abs=4e-6)
        assert len(list(run.path.glob("output/fof_subhalo_tab_*"))) == 3


@pytest.mark.quick
def test_check_reads_a_real_binary_and_tries_its_start(gadget, mpi, monkeypatch):
    run = gadget.folder("small")
    before = sorted(run.path.iterdir())
    assert pse.check(run, start=True) == []
    assert sorted(run.path.iterdir()) == before
    (message,) = errors(run, binary=gadget.binaries / "haloes")
    assert "built with EVALPOTENTIAL, FFT_COLUMN_BASED, FOF" in message
    with monkeypatch.context() as small_node:
        small_node.setattr("pysupereasy.cluster.binary._TRIAL_MIB", 1)
        (finding,) = pse.check(run, start=True)
        assert "its start-up made no particles" in finding.message
    (message,) = errors(edit(run, SphereMode=0), start=True)
    assert "the start-up failed: SUPEREASY error: the lattice correction needs" in message

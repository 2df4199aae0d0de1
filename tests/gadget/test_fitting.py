"""Runs that are fitted to a machine, and outputs that are put on time."""

import math
import re

import pytest

import pysupereasy as pse
from pysupereasy.cluster.folder import Folder
from pysupereasy.gadget.memory import Load, outside_MiB, particle_bytes, pool_MiB
from pysupereasy.gadget.options import EXACT, parse_options

from ..conftest import SMALL_BOX
from ..models import model

LARGE = {"box_Mpc_h": 1024.0, "particles": 1024}
FIVE = {"nodes": 5, "memory_per_node_GiB": 128, "ranks_per_node": 48}


def messages(run):
    """But for what this machine lacks."""
    return [x.message for x in pse.check(run) if not re.search("binary|disk|SLURM", x.message)]


def test_a_billion_particles_fit_five_nodes(tmp_path, command):
    pse.save_model(model("nu465", **LARGE), path := tmp_path / "model.toml")
    flags = "--nodes", 5, "--memory-per-node", "128G", "--ranks-per-node", 48
    refusal = command("make-params", path, "-o", tmp_path / "run", *flags)[2]
    assert re.search("or [45] if the model does not state mesh or precision", refusal)
    path.write_text(re.sub("(?m)^(mesh|precision) .*", "", path.read_text()))
    status, told, _ = command("make-params", path, "-o", tmp_path / "run", *flags)
    assert status == 0
    assert 'It has mesh = 3072 and precision = "single", for 240 ranks on 5 nodes' in told
    assert re.search(r"Nodes of \d+ GiB would allow mesh = 4096 and precision = .single", told)
    folder = Folder(pse.Run(tmp_path / "run"))
    assert (folder.request.nodes, folder.request.ranks, folder.options["PMGRID"]) == (
        5,
        240,
        "3072",
    )
    assert folder.request.node_MiB <= 0.9 * 128 * 1024
    # Two meshes of floats, and particles of 76 bytes with their spare room.
    assert 235 * folder.number("MaxMemSize") * 2**20 > 8 * 3072**3 + 76 / 0.6 * 1024**3
    assert messages(folder.run) == []

    told = command("make-params", path, "-o", tmp_path / "usual")[1]
    usual, lean = (
        int(re.search(x, told)[1]) for x in (r"(\d+) ranks of", r"need only (\d+) ranks")
    )
    assert lean < usual / 2
    assert Folder(pse.Run(tmp_path / "usual")).request.node_MiB <= 0.9 * 64 * 1024
    assert "no size" in command("make-params", path, "-o", "x", "--memory-per-node", "128")[2]


@pytest.mark.parametrize(
    ("keys", "nodes", "mesh", "precision"),
    [
        ({"mesh": 2048}, 5, 2048, "single"),
        ({"precision": "double"}, 8, 3072, "double"),
        ({"accuracy": "reference"}, 8, 3072, "double"),
    ],
)
def test_stated_keys_win(tmp_path, keys, nodes, mesh, precision):
    job = pse.Job(**FIVE | {"nodes": nodes})
    run = pse.make_params(model("nu465", **LARGE, **keys), tmp_path / "run", job=job)
    assert (run.simulation.mesh, run.simulation.precision) == (mesh, precision)
    assert messages(run) == []


def test_too_few_nodes_are_told_how_many_it_takes(tmp_path):
    cosmos = model("nu465", **LARGE)
    with pytest.raises(pse.InputError, match="does not fit 2 nodes of 128 GiB; it needs") as found:
        pse.make_params(cosmos, tmp_path / "run", job=pse.Job(**FIVE | {"nodes": 2}))
    assert not list(tmp_path.iterdir())
    enough = int(re.search(r"needs (\d+)", str(found.value))[1])
    assert (
        messages(pse.make_params(cosmos, tmp_path / "run", job=pse.Job(**FIVE | {"nodes": enough})))
        == []
    )


def test_lean_comes_last_and_a_small_run_has_its_limits(tmp_path):
    def written(GiB, **keys):
        job = pse.Job(**FIVE | {"memory_per_node_GiB": GiB})
        return pse.make_params(model("nu465", **LARGE, **keys), tmp_path / "r", job=job, force=True)

    assert written(128).simulation.gadget_options == ()
    with pytest.warns(pse.ModelWarning, match="compiled again"):
        assert written(118).simulation.gadget_options == ("LEAN",)
    with pytest.warns(pse.ModelWarning, match="compiled again"):
        assert "LEAN" not in written(118, gadget_options=["DEBUG"]).simulation.gadget_options
    with pytest.raises(pse.InputError, match="too small for the ranks of 500 nodes"):
        pse.make_params(model("nu465", **SMALL_BOX), tmp_path / "s", job=pse.Job(nodes=500))


def test_a_suites_reference_has_the_settings_of_its_model(tmp_path):
    runs = pse.make_suite(
        model("nu465", **LARGE), tmp_path / "s", paired=False, job=pse.Job(**FIVE)
    )
    assert len({(run.path / "Config.sh").read_text() for run in runs.values()}) == 1


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ("DOUBLEPRECISION=1 POSITIONS_IN_64BIT NSOFTCLASSES=1", 128),
        ("LEAN POSITIONS_IN_32BIT NSOFTCLASSES=1", 68),
    ],
)
def test_particles_have_the_size_that_gadget_reports(options, size):
    assert particle_bytes(parse_options(options.split())) == size


def test_the_markers_memory_falls_with_the_ranks_beyond_their_planes():
    options = {"PMGRID": "8192", "NGENIC": "2048", "FFT_COLUMN_BASED": ""}
    plain, marked = Load(2048**3, (2048,)), Load(2048**3, (2048,), 2048**3, 4096)

    def total(ranks):
        taken = [pool_MiB(options, x, ranks) + outside_MiB(x, ranks) for x in (marked, plain)]
        return ranks * (taken[0] - taken[1]) * 2**20

    least = 72 * 2048**3 + 3 * 4 * 4096**3
    assert all(least < total(ranks) < 1.35 * least for ranks in (2000, 4097, 10007))


def steps_to(a, first, step):
    """As the patch takes them: the longest that is aligned, and does not pass the output."""
    end = 2**20 * round(math.log(1 / first) / step)
    output, now, count = round(2**20 * math.log(a / first) / step), 0, 0
    while now < end:
        size = math.gcd(now, 2**20)
        while now < output < now + size:
            size //= 2
        now, count = now + size, count + 1
    return count


@pytest.mark.parametrize("start", [24.0, 31.0, 49.0, 63.0, 99.0])
def test_one_output_is_on_time_by_default(make_run, start):
    run = make_run(output_redshifts=(1, 0), start_redshift=start)
    (early,), (last,) = (folder := Folder(run)).numbers("outputs.txt")
    assert EXACT in folder.options
    assert (early, last) == (pytest.approx(0.5, rel=5e-6), 1)
    assert 128 < steps_to(early, run.a_start, math.log(1 + start) / 128) < 1.1 * 128
    assert messages(run) == []


def test_outputs_move_if_that_is_stated_or_saves_many_steps(make_run):
    for keys in [{"exact_output_times": False}, {"output_redshifts": (2, 1, 0.5, 0)}]:
        with pytest.warns(pse.ModelWarning, match=r"1 to 1\.02"):
            run = make_run(start_redshift=49.0, **{"output_redshifts": (1, 0)} | keys)
        assert EXACT not in Folder(run).options
    assert EXACT not in Folder(make_run(start_redshift=15.0, output_redshifts=(1, 0))).options

"""`check` names each way in which a folder is spoilt."""

import json
import re
import shutil

import h5py
import pytest

import pysupereasy as pse
from pysupereasy.gadget.jobs import parse_job
from pysupereasy.gadget.parameters import set_parameter

from ..models import ROOT
from .mocks import change, write_binary, write_program


def setting(name, value):
    def spoil(path):
        (path / "param.txt").write_text(
            set_parameter((path / "param.txt").read_text(), name, value)
        )

    return spoil


def editing(name, old, new):
    return lambda path: change(path / name, old, new)


def writing(*names, text=""):
    def spoil(path):
        for name in names:
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_text(text)

    return spoil


def saving(name, encoding, newline=None):
    return lambda path: (path / name).write_text((path / name).read_text(), encoding, None, newline)


def with_ics(then):
    return lambda path: then(pse.make_ics(path, files=2))


def with_heavier_particles(files):
    with h5py.File(files[0], "r+") as file:
        file["Header"].attrs["MassTable"] = 1.01 * file["Header"].attrs["MassTable"]


RESTARTS = [f"output/restartfiles/restart.{rank}" for rank in range(3)]
SPOILT = {
    "NLR is 3, but must be 2": setting("NLR", 3),
    "Omega0 is 0.3, but must be 0.311": setting("Omega0", 0.3),
    "Seed is 2, but must be 1": setting("Seed", 2),
    "BoxSize is 400.0, but must be 4": setting("UnitLength_in_cm", 3.085678e21),
    "ErrTolTheta is 0,5, which is no number": setting("ErrTolTheta", "0,5"),
    "MaxMemSize is 1e3, but must be a whole number": setting("MaxMemSize", "1e3"),
    "errtoltheta must be written ErrTolTheta": editing("param.txt", "ErrTolTheta ", "errtoltheta "),
    "CourantFac is missing": editing("param.txt", "CourantFac", "% CourantFac"),
    "Seed is given 2 times": editing("param.txt", "% Accuracy", "Seed 1"),
    "param.txt must be saved as plain text": saving("param.txt", "utf-8-sig"),
    "job.sh must be saved with Unix line ends": saving("job.sh", "utf-8", "\r\n"),
    "Config.sh has PMGRID=64, but the model needs PMGRID=32": editing("Config.sh", "=32", "=64"),
    "Config.sh has no SUPEREASY": editing("Config.sh", "SUPEREASY", "#SUPEREASY"),
    "DesLinkNgb is missing": editing("Config.sh", "PERIODIC", "PERIODIC\nFOF\nSUBFIND"),
    "it was built without FOF": editing("Config.sh", "PERIODIC", "PERIODIC\nFOF"),
    "SUBFIND needs FOF": editing("Config.sh", "PERIODIC", "PERIODIC\nSUBFIND"),
    "the binary ./Gadget4 is missing": lambda path: (path / "Gadget4").unlink(),
    "is not executable": lambda path: (path / "Gadget4").chmod(0o644),
    "the patch of an earlier release": editing("Gadget4", "pysupereasy-restart", ""),
    "a = 3 is outside the run": editing("outputs.txt", "0.25", "3"),
    "outputs.txt, line 1: 0,25 is no scale factor": editing("outputs.txt", "0.25", "0,25"),
    "are closer than max_step": editing("outputs.txt", "0.25", "0.999"),
    "spectrum.txt is cut off": editing("spectrum.txt", "# pysupereasy", ""),
    "spectrum.txt is not the spectrum of linear.csv": editing("spectrum.txt", " -3.", " -2."),
    "checksum fails": editing("response.txt", "h 0.67", "h 0.68"),
    "model.toml is not the file": editing("model.toml", "0.465", "0.3"),
    "ics.hdf5 is missing": setting("ReadyMadeICs", 1),
    "ics.1.hdf5 is missing or damaged": with_ics(lambda files: files[1].write_bytes(b"")),
    "carries Omega = 0.303": with_ics(with_heavier_particles),
    "MaxMemSize is 100, but each of 2 ranks may need": setting("MaxMemSize", 100),
    "MaxMemSize lets the ranks take 8000": setting("MaxMemSize", 4000),
    "TimeLimitCPU is 3600 s, but job.sh asks for 1800 s": editing("job.sh", "=1:00:00", "=30"),
    "asks for 200 MiB a node": editing("job.sh", "--mem=", "--mem-per-cpu=100M #"),
    "starts 4 ranks, but asks for 2": editing("job.sh", "-np 2", "-np 4"),
    "outnumber the 32 slabs": editing("job.sh", "-np 2", "-np 40"),
    "each node needs 2 ranks": editing("job.sh", "--nodes=1", "--nodes=2"),
    "restart files are for 3 working ranks": writing(*RESTARTS),
    "restart.0 is missing": writing(RESTARTS[1]),
    "results but no restart files": writing("output/snapshot_000.hdf5"),
    "output/stop would stop": writing("output/stop"),
    "is not a folder that you can write into": writing("output"),
}


def errors(run):
    return "\n".join(each.message for each in pse.check(run) if each.level == "error")


@pytest.mark.parametrize("words", SPOILT)
def test_spoilt_folder(run, words):
    SPOILT[words](run.path)
    assert words in errors(run.path)


def test_sound_folder_and_harmless_edits(run, command):
    assert command("check", run.path)[:2] == (0, f"{run.path} is ready\n")
    edits = {"ErrTolTheta": "0.4 % tighter", "UnitLength_in_cm": 3.085678e21, "Hubble": 0.1}
    for name, value in (edits | {"BoxSize": 4e5}).items():
        setting(name, value)(run.path)
    saving("param.txt", "utf-8", "\r\n")(run.path)
    writing("output/snapshot_ics_000.hdf5")(run.path)
    assert pse.check(run) == []


def test_options_of_a_fork_are_only_warned_of(run, command):
    editing("Config.sh", "PERIODIC", "PERIODIC\nMY_DUST")(run.path)
    setting("DustOpacity", 1)(run.path)
    write_binary(run.path)
    status, printed, _ = command("check", run.path, "--json")
    assert (status, [each["level"] for each in json.loads(printed)["findings"]]) == (
        0,
        ["warning"] * 2,
    )


def test_full_disk_and_nodes_that_are_too_small(run, tmp_path, monkeypatch, command):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    write_program(tmp_path / "bin/sinfo", "echo 40 64 500; echo 2 1 64000")
    status, printed, _ = command("check", run.path)
    assert status == 1
    assert "the disk has 0.001 GB free" in printed
    assert re.search(r"1 nodes of 2 cores and \d+ MiB, but SLURM has 0", printed)


def test_start_up_runs_in_a_scratch_folder(run, tmp_path):
    before = sorted(run.path.iterdir())
    reads = "grep -q 'TimeLimitCPU *0$' param.txt && test -s $(grep -o run/resp.* param.txt)"
    write_program(
        tmp_path / "bin/mpirun", f"mkdir output; {reads} && echo tree force computation done"
    )
    assert pse.check(run, start=True) == []
    assert sorted(run.path.iterdir()) == before
    write_program(tmp_path / "bin/mpirun", "echo libgsl.so: cannot open; exit 127")
    assert pse.check(run, start=True)[0].message == "the start-up failed: libgsl.so: cannot open"


def test_folder_of_the_last_release_is_sound(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/run_v1", tmp_path / "old")
    write_binary(folder)
    change(folder / "job.sh", "#SBATCH --mem=1000M\n", "")
    assert pse.check(folder) == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("#SBATCH -N 2 -t 1-12\n#SBATCH --ntasks=8 --mem=2G\nsrun x", (8, 2, 2048, 129600)),
        ("#SBATCH --time 90:30 # long\n#mpirun -np 9\nmpiexec -n 3 x", (3, None, None, 5430)),
        (
            "#PBS -l select=3:ncpus=4:mpiprocs=4:mem=9gb\n#PBS -l walltime=2:00:00",
            (12, 3, 9216, 7200),
        ),
        ('mpirun -np "$N" x', (None, None, None, None)),
    ],
)
def test_scripts_as_users_edit_them(text, expected):
    request = parse_job(text)
    assert (request.ranks, request.nodes, request.node_MiB, request.seconds) == expected

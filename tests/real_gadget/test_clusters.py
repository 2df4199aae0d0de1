"""Real Gadget-4 on two nodes, and under a real SLURM."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest

import pysupereasy as pse
from pysupereasy.gadget.jobs import history

from .driver import BRIEF, last_snapshot, measured, power, stop_after_first_output
from .machines import mpi_between, require, slurm, two_nodes, wait_for


@pytest.fixture(scope="module")
def nodes():
    require()
    with two_nodes() as pair:
        yield pair


def spectra_files(run):
    return [path.read_text() for path in sorted(run.path.glob("output/powerspecs/supereasy_*"))]


@pytest.mark.parametrize(
    "hybrid",
    [
        pytest.param(None, marks=pytest.mark.quick),
        {"max_speed_km_s": 600.0, "particles": 16},
        {"scheme": "delta-f", "particles": 32},
    ],
    ids=["mflr", "hybrid", "markers"],
)
def test_two_nodes_give_the_spectra_of_one_across_a_resume(gadget, nodes, tmp_path, hybrid):
    jobs = [pse.Job(ranks=2), pse.Job(ranks=4, ranks_per_node=2)]
    one, two = (gadget.folder("small", hybrid=hybrid, job=job, **BRIEF) for job in jobs)
    for run in (one, two) if one.converted else ():
        pse.make_ics(run)
    assert pse.check(two) == []
    place = nodes[0], mpi_between(nodes, tmp_path)
    stop_after_first_output(two, gadget.start_job(two, *place))
    assert pse.status(two).state == "stopped"
    assert gadget.start_job(two, *place).wait(3600) == 0
    assert "2 MPI ranks in total for assisting" in (two.path / "logs/gadget-2.txt").read_text()
    gadget.job(one)
    print(f"\nMEASURED the files are identical: {spectra_files(one) == spectra_files(two)}")
    assert measured("two nodes over one", power(two) / power(one) - 1) < 1e-4
    for ours, theirs in zip(pse.spectra(two), pse.spectra(one), strict=True):
        assert ours["P_hdm"] == pytest.approx(theirs["P_hdm"], rel=1e-6)


def ranks_in(run, binary):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if [(process / name).readlink() for name in ("cwd", "exe")] == [run.path, binary]:
                found.append(int(process.name))
    return found


def test_one_submission_survives_time_limits_and_a_kill(gadget, nodes, monkeypatch):
    """The ranks are held still after a few steps, so that each job uses up its one minute."""
    require("munged", "slurmctld", "slurmd", "sbatch")
    keys = BRIEF | {"max_step": 0.05}
    run = gadget.folder("small", job=pse.Job(hours=1 / 60), **keys)
    binary, files = (gadget.binaries / "small").resolve(), run.path / "output/restartfiles"

    def events(name):
        return [event for event in history(run.path) if event.name == name]

    def use_up_job(number):
        log = run.path / f"logs/gadget-{number}.txt"
        wait_for(lambda: log.exists() and "This is Gadget" in log.read_text(), 300)
        began = time.monotonic()
        wait_for(lambda: log.read_text().count("Sync-Point") > 6)
        for pid in (ranks := ranks_in(run, binary)):
            os.kill(pid, signal.SIGSTOP)
        try:
            assert pse.status(run).state == "running"
            if number == 1:
                subprocess.run(["sbatch", "job.sh"], cwd=run.path, check=True)
            if number == 3:  # rank 1 will hang on its file until SLURM ends the job
                (files / "restart.0.new").unlink(missing_ok=True)
                os.mkfifo(files / "restart.1.new")
            time.sleep(max(began + 52 - time.monotonic(), 0))
        finally:
            for pid in ranks:
                os.kill(pid, signal.SIGCONT)
        wait_for(lambda: not set(ranks) & set(ranks_in(run, binary)), 300)

    with tempfile.TemporaryDirectory() as folder, slurm(nodes[0], Path(folder)) as environment:
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        assert pse.check(run) == []
        subprocess.run(["sbatch", "job.sh"], cwd=run.path, check=True)
        for number in (1, 2, 3):
            use_up_job(number)
        assert (files / "restart.0.new").stat().st_size > 0
        (files / "restart.1.new").unlink()
        use_up_job(4)
        wait_for(lambda: events("finished") or events("failed"), 600)
        wait_for(lambda: not subprocess.check_output(["squeue", "-h"]))
    print("\n" + (run.path / "logs/history.txt").read_text())
    printed = "".join(path.read_text() for path in run.path.glob("slurm-*.out"))
    assert printed.count("runs in this folder") == printed.count("DUE TO TIME LIMIT") == 1
    assert [len(events(name)) for name in ("started", "paused", "finished")] == [5, 3, 1]
    unbroken = gadget.finished("small", **keys)
    assert last_snapshot(run) == last_snapshot(unbroken)
    assert spectra_files(run) == spectra_files(unbroken)

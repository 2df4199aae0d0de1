"""Real Gadget-4 on two nodes, and under a real SLURM."""

import os
import signal
import subprocess
import sys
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


def test_a_chain_outlives_a_preemption_and_a_lost_node_but_not_a_cancel(gadget, nodes, monkeypatch):
    """The job has a second node, which holds no rank. The ranks are held still for each blow."""
    require("munged", "slurmctld", "slurmd", "sbatch", "slurmdbd", "mariadbd")
    keys = BRIEF | {"max_step": 0.05}
    keys["gadget_parameters"] = BRIEF["gadget_parameters"] | {"CpuTimeBetRestartFile": 0.3}
    run, binary = gadget.folder("small", job=pse.Job(hours=1), **keys), gadget.binaries / "small"
    script = run.path / "job.sh"
    text = script.read_text().replace("--nodes=1", "--nodes=2\n#SBATCH --no-requeue")
    script.write_text(
        text.replace("exec mpirun", 'exec env -u SLURM_JOBID mpirun --host "$HOSTNAME:2"')
    )

    def slurm_says(*words):
        return subprocess.check_output(words, cwd=run.path, text=True).strip()

    def strike(number, blow):
        log = run.path / f"logs/gadget-{number}.txt"
        wait_for(lambda: log.exists() and log.read_text().count("Sync-Point") > 8, 300)
        for pid in (ranks := ranks_in(run, binary.resolve())):
            os.kill(pid, signal.SIGSTOP)
        job = (run.path / "job.lock").read_text().strip().removeprefix("slurm:")
        kept = slurm_says("squeue", "-h", "-j", job, "-o", "%P %f %q %a %v")
        assert kept == "both quick long grant ours"
        slurm_says(*blow(job))
        wait_for(lambda: not set(ranks) & set(ranks_in(run, binary.resolve())))
        wait_for(lambda: job not in slurm_says("squeue", "-h", "-o", "%i").split())

    with (
        tempfile.TemporaryDirectory() as folder,
        slurm(nodes[0], Path(folder), has_accounts=True) as environment,
    ):
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        reservation = "reservation=ours start=now duration=60 nodes=all users=root"
        slurm_says("scontrol", "create", *reservation.split())
        sbatch = "sbatch", "--reservation=ours"
        submit = *sbatch, "-p", "both", "-C", "quick", "--qos=long", "--account=grant", "job.sh"
        slurm_says(*submit)
        strike(1, lambda _: [*sbatch, "-p", "urgent", "--exclusive", "--wrap", "true"])
        strike(2, lambda _: ["scontrol", "update", "node=node1", "state=down", "reason=test"])
        subprocess.run(["scontrol", "update", "node=node1", "state=resume"])  # unless it is back
        strike(3, lambda job: ["scancel", job])
        wait_for(lambda: not slurm_says("squeue", "-h"))
        assert pse.status(run).state == "stopped"
        slurm_says(*submit)
        wait_for(lambda: history(run.path)[-1].name in ("finished", "failed"), 600)
    print("\n" + (run.path / "logs/history.txt").read_text())
    ends = [x.detail for x in history(run.path) if x.name in ("interrupted", "cancelled")]
    assert ends == ["by the scheduler: preemption", "by the scheduler: node failure", "by a signal"]
    assert last_snapshot(run) == last_snapshot(gadget.finished("small", **keys))


def test_a_suite_runs_as_an_array_and_gives_the_emulator_of_the_box(gadget, nodes, monkeypatch):
    require("munged", "slurmctld", "slurmd", "sbatch")
    base, root = gadget.folder("small", **BRIEF), gadget.new_path()
    job = pse.Job(binary=str(gadget.binaries / "small"), hours=1)
    model = base.model.with_keys({"exact_output_times": False})
    pse.make_suite(model, root, vary={"sum_mass_eV": (0.2, 0.6)}, members=4, paired=False, job=job)
    with tempfile.TemporaryDirectory() as folder, slurm(nodes[0], Path(folder)) as environment:
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
        subprocess.run([root / "submit.sh"], check=True)
        wait_for(lambda: time.sleep(1) or not subprocess.check_output(["squeue", "-h"]), 900)
        assert pse.status(root).reason == "of 5 runs, 5 finished"
        assert b"each run has finished" in subprocess.check_output([root / "submit.sh"])
    assert len(list(root.glob("slurm-*_*.out"))) == 5
    pse.simulate(root)
    with pytest.warns(pse.ModelWarning, match="lack the sample variance"):
        ours, box = (pse.emulate(root, engine=x)(sum_mass_eV=0.45) for x in ("gadget", "box"))
    assert ours["simulated"].any()
    assert (
        measured("Gadget-4's emulator over the box's", ours["P_m_ratio"] / box["P_m_ratio"] - 1) < 1
    )

"""job.sh under mock schedulers, and what `status` makes of it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.job_request import parse_job
from pysupereasy.gadget.jobs import history, refuse_active_job
from pysupereasy.runs.spectrum_files import format_spectrum, spectrum_path

from .mocks import FINISH, KILL, PAUSE, SAVE, SIGNAL, SNAPSHOT, Queue, change, write_program

both = pytest.mark.parametrize("scheduler", ["slurm", "pbs"])


def queue_of(run, *acts, scheduler="slurm"):
    if scheduler == "pbs":
        pse.make_params(run.model, run.path, job=pse.Job("pbs"), force=True)
    queue = Queue(run, scheduler, *acts)
    queue.submit()
    return queue


def write_output(run, number, a):
    path, mesh, ones = spectrum_path(run.path / "output", number), run.new_mesh(), np.ones(2)
    mesh.update(a, np.ones(mesh.bin_count))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(format_spectrum(mesh, a, 32, ones, ones, ones, 0, False))


@both
def test_one_submission_goes_on_through_limits_and_kills(run, scheduler):
    acts = [f"{SNAPSHOT}; {KILL}", PAUSE, KILL, PAUSE, FINISH]
    queue = queue_of(run, *acts, scheduler=scheduler)
    queue.execute(1)
    assert pse.status(run).state == "queued"
    with pytest.raises(pse.InputError, match=f"{scheduler}:2 is queued"):
        refuse_active_job(run.path)
    queue.drain()
    assert queue.lines("flags") == ["0", "0", "1", "1", "1"]
    assert "afterany:1" in queue.lines("asked")[1]
    assert history(run.path)[-1].name == "finished"
    assert not (run.path / "job.lock").exists()
    assert "has finished" in queue.execute(queue.submit()).stdout
    assert len(queue.lines("flags")) == 5


@pytest.mark.parametrize(
    ("acts", "state", "words"),
    [
        (["echo 'SUPEREASY error: NLR is 3'; exit 1"], "failed", "NLR is 3"),
        ([PAUSE, "printf 'Code termination: \\nno memory\\n'; exit 1"], "failed", "no memory"),
        (["echo 'an error in the parameterfile'"], "failed", "ended before the last output"),
        (["exit 139"], "failed", "crashed with signal 11"),
        ([PAUSE, KILL, "exit 137"], "failed", "two jobs in a row saved no progress"),
        ([f"{SAVE}; echo 'stop-file detected.'"], "stopped", "by the file output/stop"),
        ([SIGNAL], "stopped", "cancelled by a signal"),
    ],
)
def test_chain_ends_with_its_reason(run, acts, state, words):
    queue = queue_of(run, *acts)
    queue.drain()
    assert len(queue.lines("flags")) == len(acts)
    now = pse.status(run)
    assert now.state == state
    assert words in now.reason


def test_next_job_does_nothing_after_a_failure_even_if_it_was_not_cancelled(run):
    queue = queue_of(run, "echo Code termination; exit 1", FINISH)
    write_program(queue.home / "scancel", "exit 1")
    queue.drain()
    assert queue.lines("flags") == ["0"]
    queue.execute(queue.submit())
    assert history(run.path)[-1].name == "finished"


def test_signal_at_the_time_limit_is_no_cancellation(run):
    change(run.path / "param.txt", " 3600", " 1")
    queue = queue_of(run, SIGNAL, FINISH)
    queue.drain()
    assert history(run.path)[-1].name == "finished"


@pytest.mark.parametrize("cause", ["NODE FAILURE", "PREEMPTION"])
def test_what_the_scheduler_takes_away_ends_no_chain(run, cause):
    """Not even three times in a row. A cancel names no cause."""
    said = 'echo "*** JOB $SLURM_JOB_ID ON n1 CANCELLED AT 12:00 {}***" >> $H/errors; ' + SIGNAL
    queue = queue_of(run, *[said.format(f"DUE TO {cause} ")] * 3, said.format(""), FINISH)
    queue.drain()
    ends = [x.detail for x in history(run.path) if x.name in ("interrupted", "cancelled")]
    assert ends == [f"by the scheduler: {cause.lower()}"] * 3 + ["by a signal"]
    assert len(queue.lines("flags")) == 4


@both
def test_a_job_that_is_run_again_keeps_its_one_successor(run, scheduler):
    queue = queue_of(run, f"{SAVE}; {KILL}", PAUSE, FINISH, scheduler=scheduler)
    queue.execute(1)
    (queue.home / "jobs/1").touch()
    queue.execute(1)
    assert queue.waiting == [2]
    queue.drain()
    assert history(run.path)[-1].name == "finished"


@pytest.mark.parametrize(
    ("scheduler", "variables", "kept"),
    [
        (
            "slurm",
            {"SLURM_JOB_ACCOUNT": "ab", "SLURM_JOB_QOS": "long", "SLURM_JOB_RESERVATION": "r 1"},
            "--account=ab --qos=long --reservation=r 1 --constraint=a&b job.sh",
        ),
        ("pbs", {"PBS_ACCOUNT": "ab", "PBS_O_QUEUE": "R12"}, "-A ab -q R12 -l qos=long job.sh"),
    ],
)
def test_successors_keep_what_the_first_was_submitted_with(
    run, monkeypatch, scheduler, variables, kept
):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    queue = queue_of(run, FINISH, scheduler=scheduler)
    queue.drain()
    assert queue.lines("asked")[1].endswith(kept)


@pytest.mark.parametrize(
    ("scheduler", "lines"),
    [
        ("slurm", ["#SBATCH --qos=long", "#SBATCH --reservation=R1", "#SBATCH --constraint=m=rom"]),
        ("pbs", ["#PBS -l qos=long", "#PBS -q R1", "mb:m=rom", "#PBS -l place=scatter"]),
    ],
)
def test_make_params_states_them(run, command, tmp_path, scheduler, lines):
    flags = ["--qos", "long", "--reservation", "R1", "--constraint", "m=rom", "--scheduler"]
    command("make-params", run.path / "model.toml", "-o", tmp_path / "new", *flags, scheduler)
    assert all(f"{line}\n" in (tmp_path / "new/job.sh").read_text() for line in lines)
    with pytest.raises(pse.InputError, match="constraint"):
        pse.Job(constraint="a\nb")


@pytest.mark.parametrize(
    ("header", "nodes", "slots", "node_MiB"),
    [
        ("#SBATCH --ntasks=160\n#SBATCH --ntasks-per-node=40 --mem=70G", 4, 160, 71680),
        ("#SBATCH -N4 -n160 --exclusive --mem-per-cpu 100M", 4, 160, 4000),
        ('#SBATCH -N 4-8 -n 160 -c 2 --mem-per-cpu="1G" # -N 9', 4, 160, 81920),
        ("#SBATCH -n 160\nmodule load mpi\n#SBATCH -N 4", None, 160, None),
        ("#PBS -l select=4:ncpus=40:mpiprocs=40:mem=70gb", 4, 160, 71680),
        ("#PBS -l nodes=4:ppn=40,mem=280gb", 4, 160, 71680),
        ("#PBS -N run -lnodes=4:ppn=40 -l pmem=2gb", 4, 160, 81920),
    ],
)
def test_headers_are_read_as_the_scheduler_reads_them(header, nodes, slots, node_MiB):
    found = parse_job(f"#!/bin/bash\n{header}\nmpirun ./Gadget4\n")
    assert (found.nodes, found.slots, found.ranks, found.node_MiB) == (
        nodes,
        slots,
        slots,
        node_MiB,
    )


@both
def test_second_submission_leaves_a_running_one_alone(run, scheduler):
    queue = queue_of(run, FINISH, scheduler=scheduler)
    (run.path / "job.lock").write_text(f"{scheduler}:1\n")
    assert f"the job {scheduler}:1 runs in this folder" in queue.execute(queue.submit()).stderr
    assert (queue.lines("flags"), queue.waiting) == ([], [1])
    assert pse.status(run).state == "running"
    (queue.home / "jobs/1").unlink()
    refuse_active_job(run.path)
    assert queue.execute(queue.submit()).returncode == 0


def test_lock_stays_if_the_scheduler_does_not_answer(run):
    queue = queue_of(run, FINISH)
    (run.path / "job.lock").write_text("slurm:77\n")
    write_program(queue.home / "squeue", "echo Unable to contact the controller >&2; exit 1")
    assert queue.execute(1).returncode == 1
    with pytest.raises(pse.InputError, match="slurm:77 runs"):
        refuse_active_job(run.path)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("snapshot_ics_000.hdf5", ["0"]),
        ("snapdir_000/snapshot_ics_000.0.hdf5", ["0"]),
        ("restartfiles/switching", ["1"]),
        ("snapshot_000.hdf5", []),
        ("snapdir_000/snapshot_000.0.hdf5", []),
        ("restartfiles/bak-restart.0", []),
    ],
)
def test_only_results_keep_a_run_from_starting_afresh(run, name, flags):
    (run.path / "output" / name).parent.mkdir(parents=True)
    (run.path / "output" / name).touch()
    queue = queue_of(run, FINISH)
    queue.drain()
    assert queue.lines("flags") == flags


def test_node_that_cannot_submit_still_runs(run):
    queue = queue_of(run, PAUSE)
    write_program(queue.home / "sbatch", "exit 1")
    assert "cannot queue the next job" in queue.execute(1).stderr
    assert "paused at the time limit; submit job.sh" in pse.status(run).reason


def test_users_text_stays_text(run, tmp_path):
    binary = "./my Gadget4'; touch injected; $(touch injected)"
    job = pse.Job(binary=binary, account="ab-12")
    other = pse.make_params(run.model, tmp_path / "a run\n$(touch injected)", job=job)
    (run.path / "Gadget4").rename(other.path / binary)
    assert pse.check(other) == []
    Queue(other, "slurm", f'printf "%s\\n" "$@" > words; {FINISH}')
    outside = {key: value for key, value in os.environ.items() if not key.startswith("SLURM")}
    subprocess.run(["bash", other.path / "job.sh"], cwd=tmp_path, env=outside, check=True)
    assert (other.path / "words").read_text().splitlines() == ["-np", "2", binary, "param.txt", "0"]
    assert not list(tmp_path.rglob("injected"))
    with pytest.raises(pse.InputError, match="account"):
        pse.Job(account="a\nrm -r x")


def test_status_of_a_run_that_is_writing_its_logs(run, command):
    assert pse.status(run).state == "new"
    write_output(run, 0, 0.25)
    times = np.geomspace(1 / 16, 0.5, 4000)  # an hour for each doubling
    steps = [
        f"{n}, {a:g}, 2, 20, 1.0, {3600 * np.log2(16 * a):f}, 100.0, \n"
        for n, a in enumerate(times)
    ]
    (run.path / "output/cpu.csv").write_text(
        "STEP, TIME\n" + "".join(steps) + "4000, 0.6, 2, 20, 1, 1"
    )
    lines = [f"\nSync-Point {n}, Time: {a:g}, Redshift: 0\n" for n, a in enumerate(times)]
    (run.path / "output/info.txt").write_text("".join(lines) + "\nSync-Point 4000, Time: 0.")
    now = json.loads(command("status", run.path, "--json")[1])
    assert (now["state"], now["redshift"], now["outputs"]) == ("running", 1, [3])
    assert [now["hours_used"], now["hours_left"]] == pytest.approx([3, 1], rel=1e-4)
    assert "3.0 h used, 60 min left" in command("status", run.path)[1]
    (run.path / "output/cont").touch()
    assert "at the time limit" in pse.status(run).reason
    write_output(run, 1, 1.0)
    assert command("status", run.path)[1].splitlines()[:3] == [
        "finished: the last output is written",
        "redshift: 0, to end at 0",
        "outputs: 2 of 2, at z = 3, 0",
    ]


def test_history_of_a_later_release_is_refused(run):
    (run.path / "logs").mkdir()
    (run.path / "logs/history.txt").write_text("# pysupereasy-history 2\n")
    with pytest.raises(pse.InputError, match="has version 2"):
        pse.status(run)


@both
def test_scripts_pass_shellcheck(run, tmp_path, scheduler):
    pse.make_suite(run.model, tmp_path / "it's $a suite", paired=False, job=pse.Job(scheduler))
    scripts = [path for path in tmp_path.glob("it*/**/*.sh") if path.name != "Config.sh"]
    assert {path.name for path in scripts} == {"job.sh", "submit.sh"}
    program = Path(sys.executable).with_name("shellcheck")
    done = subprocess.run([program, *scripts], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout

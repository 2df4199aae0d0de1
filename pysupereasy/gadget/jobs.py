"""What the jobs of job.sh leave in a run folder, and what the scheduler says of them."""

import re
import socket
import subprocess
from dataclasses import dataclass
from pathlib import Path

from ..support.errors import InputError, reading, require_version
from ..support.text_input import read_text
from .job_request import Request as Request
from .job_request import parse_job as parse_job

HISTORY = "logs/history.txt"
HISTORY_VERSION = 1
JOB_LOCK = "job.lock"
RESTART_VERSION = 1
RESTARTS = "output/restartfiles"


@dataclass(frozen=True)
class Event:
    time: str
    job: str
    name: str
    detail: str


def history(folder: Path) -> list[Event]:
    """Oldest first. A line that a job is still writing is left out."""
    if not (folder / HISTORY).exists():
        return []
    lines = read_text(folder / HISTORY).split("\n")[:-1]
    with reading(folder / HISTORY):
        for line in lines[:1]:
            version = int(line.removeprefix("# pysupereasy-history"))
            require_version(folder / HISTORY, version, HISTORY_VERSION)
        return [Event(*line.split(maxsplit=3)) for line in lines[1:] if line.strip()]


def ask(*command: str, seconds: float = 10) -> subprocess.CompletedProcess[str] | None:
    """A scheduler's answer, or None if it is absent or silent."""
    try:
        return subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=seconds
        )
    except (OSError, subprocess.TimeoutExpired):
        return None


def is_active(job: str) -> bool | None:
    """Whether a job is queued or running, by the rules of job.sh; None if nothing here can tell."""
    kind, _, number = job.partition(":")
    if kind == "shell":
        host, _, process = number.rpartition(":")
        return Path("/proc", process).exists() if host == socket.gethostname() else None
    if not re.fullmatch(r"\w\S*", number):
        return None
    if kind == "slurm" and (answer := ask("squeue", "-h", "-j", number, "-o", "%T")):
        if answer.returncode:
            return False if "Invalid job id" in answer.stderr else None
        return bool(answer.stdout.strip())
    if kind == "pbs" and (answer := ask("qstat", "-f", number)):
        if re.search(r"Unknown Job|has finished|job_state = [FC]", answer.stdout + answer.stderr):
            return False
        return None if answer.returncode else True
    return None


def running_job(folder: Path) -> str | None:
    """The job that holds the folder's lock, unless it is known to have ended."""
    try:
        job = (folder / JOB_LOCK).read_text(errors="replace").strip() or "that is just starting"
    except FileNotFoundError:
        return None
    return None if is_active(job) is False else job


def queued_job(folder: Path) -> str | None:
    """The job that waits to go on with the run."""
    for event in reversed(history(folder)):
        if event.name == "queued":
            job = event.detail.split()[0]
            return job if is_active(job) else None
        if event.name not in ("paused", "interrupted"):
            break
    return None


def refuse_active_job(folder: Path) -> None:
    """For commands that change what a job reads."""
    if job := running_job(folder):
        raise InputError(
            f"the job {job} runs in {folder}; stop it, or delete {JOB_LOCK} there if it has ended"
        )
    if job := queued_job(folder):
        raise InputError(f"the job {job} is queued for {folder}; cancel it first")


def saved_ranks(folder: Path) -> int | None:
    """The working ranks of the newest whole set of restart files; None if there are no files."""
    for path in (folder / RESTARTS / name for name in ("switching", "saved")):
        try:
            words = path.read_text(errors="replace").split()
        except FileNotFoundError:
            continue
        with reading(path):
            values = dict(zip(words[::2], words[1::2], strict=True))
            require_version(path, int(values["pysupereasy-restart"]), RESTART_VERSION)
            return int(values["ranks"])
    # The first release wrote no description.
    numbers = [path.suffix[1:] for path in (folder / RESTARTS).glob("*restart.*")]
    return max((int(number) + 1 for number in numbers if number.isdigit()), default=None)

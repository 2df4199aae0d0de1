"""What job.sh asks of a scheduler, and what its jobs leave in a run folder."""

import re
import shlex
import socket
import subprocess
from dataclasses import dataclass
from pathlib import Path

from ..support.errors import InputError, reading, require_version
from ..support.text_input import read_text

HISTORY = "logs/history.txt"
HISTORY_VERSION = 1
JOB_LOCK = "job.lock"
RESTART_VERSION = 1
RESTARTS = "output/restartfiles"
_SHORT = {"N": "nodes", "n": "ntasks", "t": "time", "p": "partition"}
_MIB = {"k": 2**-10, "m": 1, "g": 2**10, "t": 2**20}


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


@dataclass(frozen=True)
class Request:
    """A job script as it now stands. What it does not state plainly is None."""

    binary: str | None
    ranks: int | None  # that it starts
    nodes: int | None
    slots: int | None  # the ranks that it asks the scheduler for
    node_MiB: float | None
    seconds: int | None
    partition: str | None  # under SLURM; "" for the default


def _whole(text: str | None) -> int | None:
    return int(text) or None if text and re.fullmatch(r"[0-9]{1,9}", text) else None


def _memory_MiB(text: str | None) -> float | None:
    found = re.fullmatch(r"([0-9]+)([kmgt]?)b?", (text or "").lower())
    return int(found[1]) * _MIB[found[2] or "m"] or None if found else None  # 0 is all of it


def _seconds(text: str | None, slurm: bool) -> int | None:
    found = re.fullmatch(r"(?:([0-9]+)-)?([0-9]+(?::[0-9]+){0,2})", text or "")
    if not found:
        return None
    parts = [int(part) for part in found[2].split(":")]
    units = [3600, 60, 1][-len(parts) :]
    if slurm:
        units = [3600, 60, 1] if found[1] or len(parts) == 3 else [60, 1]
    clock = sum(part * unit for part, unit in zip(parts, units, strict=False))
    return 86400 * int(found[1] or 0) + clock or None


def parse_job(text: str) -> Request:
    slurm = "#SBATCH" in text
    keys: dict[str, str] = {}
    for line in re.findall(r"(?m)^#SBATCH[ \t]+([^#\n]*)", text):
        for name, value in re.findall(r"(?<!\S)(?:--?)([\w-]+)[= \t]+([^-\s]\S*)", line):
            keys[_SHORT.get(name, name)] = value
    for line in re.findall(r"(?m)^#PBS[ \t]+-l[ \t]+(\S+)", text):
        keys |= dict(re.findall(r"(\w+)=([\w]+(?::[0-9]+)*)", line))
    nodes = _whole(keys.get("nodes" if slurm else "select"))
    per_node = _whole(keys.get("ntasks-per-node" if slurm else "mpiprocs"))
    slots = _whole(keys.get("ntasks")) or (nodes * per_node if nodes and per_node else None)
    launches = re.findall(r"(?m)^[^#\n]*\b(?:mpirun|mpiexec|srun)\b(.*)", text)
    counts = [_whole(n) for n in re.findall(r"\s-np?[ \t]+(\S+)", " ".join(launches))]
    binary = None
    for word in re.findall(r"(?m)^binary=(.*)", text):
        plain = not re.search(r"[$`~]", re.sub("'[^']*'|\"'\"", "", word))
        try:
            binary = shlex.split(word)[0] if plain else None
        except (ValueError, IndexError):
            binary = None
    return Request(
        binary,
        (counts[0] if counts else None) or slots,
        nodes,
        slots,
        _memory_MiB(keys.get("mem")),
        _seconds(keys.get("time" if slurm else "walltime"), slurm),
        keys.get("partition", "") if slurm else None,
    )

"""What a job script asks of its scheduler, read as the scheduler reads it."""

import math
import re
import shlex
from dataclasses import dataclass

_SHORT = {"N": "nodes", "n": "ntasks", "c": "cpus-per-task", "t": "time", "p": "partition"}
_MIB = {"k": 2**-10, "m": 1, "g": 2**10, "t": 2**20}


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


def _directives(text: str, mark: str) -> list[str]:
    """Their words. A scheduler reads none after the first command."""
    head = re.split(r"(?m)^[ \t]*[^#\s]", text)[0]
    lines = re.findall(rf"(?m)^#{mark}[ \t]+([^#\n]*)", head)
    return [word.replace('"', "").replace("'", "") for line in lines for word in line.split()]


Allocation = tuple[int | None, int | None, float | None]  # nodes, slots, and MiB on a node


def _of_slurm(words: list[str]) -> tuple[dict[str, str], Allocation]:
    keys = {}
    for word, following in zip(words, [*words[1:], "-"], strict=True):
        if found := re.fullmatch(r"--([\w-]+)=?(.*)|-(\w)(.*)", word):
            name, value = found[1] or _SHORT.get(found[3], ""), found[2] or found[4]
            keys[name] = value or (following if following[0] != "-" else "")
    slots, per_node = _whole(keys.get("ntasks")), _whole(keys.get("ntasks-per-node"))
    nodes = _whole(keys.get("nodes", "").partition("-")[0])  # the fewest of a range
    if slots and per_node and not nodes:
        nodes = math.ceil(slots / per_node)
    slots = slots or (nodes * per_node if nodes and per_node else None)
    memory, per_cpu = _memory_MiB(keys.get("mem")), _memory_MiB(keys.get("mem-per-cpu"))
    if per_cpu and slots and nodes:
        memory = per_cpu * (_whole(keys.get("cpus-per-task")) or 1) * math.ceil(slots / nodes)
    return keys, (nodes, slots, memory)


def _of_pbs(words: list[str]) -> tuple[dict[str, str], Allocation]:
    """PBS Professional's `select` has the memory of a chunk, and Torque's `mem` that of the job."""
    lists = re.findall(r"(?<!\S)-l ?(\S+)", " ".join(words))
    keys = dict(re.findall(r"(\w+)=(\w+(?::[0-9]+)*)", " ".join(lists)))
    nodes = _whole(keys.get("select") or keys.get("nodes"))
    per_node = _whole(keys.get("mpiprocs") or keys.get("ppn"))
    memory, per_rank = (_memory_MiB(keys.get(name)) for name in ("mem", "pmem"))
    if memory and nodes and "select" not in keys:
        memory /= nodes
    memory = memory or (per_rank * per_node if per_rank and per_node else None)
    return keys, (nodes, nodes * per_node if nodes and per_node else None, memory)


def parse_job(text: str) -> Request:
    slurm = "#SBATCH" in text
    words = _directives(text, "SBATCH" if slurm else "PBS")
    keys, (nodes, slots, memory) = (_of_slurm if slurm else _of_pbs)(words)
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
        memory,
        _seconds(keys.get("time" if slurm else "walltime"), slurm),
        keys.get("partition", "") if slurm else None,
    )

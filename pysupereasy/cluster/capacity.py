"""Whether a folder's job has the ranks, memory, time and disk space that its run needs."""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from ..gadget.jobs import RESTARTS, ask, history, queued_job, running_job, saved_ranks
from ..gadget.memory import MOST_MARGIN, WORK_STACK_MIB, Load, pool_MiB
from ..gadget.resources import disk_bytes, helper_count, rank_faults
from ..gadget.run_files import cone_step
from .folder import Finding, Folder, error, warning


def working_ranks(folder: Folder) -> int:
    """A KeyError says that job.sh does not tell."""
    ranks, nodes = folder.request.ranks, folder.request.nodes or 1
    if ranks is None or ranks <= nodes * helper_count(folder.options, nodes):
        raise KeyError("ranks")
    return ranks - nodes * helper_count(folder.options, nodes)


def load_of(folder: Folder) -> Load:
    cones, step = folder.light_cones, cone_step(folder.run.simulation)
    cone_bytes = cones.memory_bytes(folder.particles, step) if cones else 0
    return Load.of(folder.run, folder.particles, cone_bytes)


def memory_needed_MiB(folder: Folder, working: int) -> int:
    """For each rank."""
    return pool_MiB(folder.options, load_of(folder), working)


def of_ranks(folder: Folder) -> Iterator[Finding]:
    request = folder.request
    if request.ranks is None:
        yield warning("job.sh does not state its ranks, so they and the memory are not checked")
        return
    if request.slots and request.ranks > request.slots:
        yield error(f"job.sh starts {request.ranks} ranks, but asks for {request.slots}")
    if request.slots and not request.nodes:
        yield warning(
            "job.sh leaves the number of nodes to the scheduler, but Gadget-4 resumes only on as "
            "many as it began on; state --nodes"
        )
        return
    for fault in rank_faults(folder.options, request.ranks, request.nodes or 1):
        yield error(f"job.sh: {fault}")


def of_memory(folder: Folder) -> Iterator[Finding]:
    request, given = folder.request, folder.number("MaxMemSize")
    needed = memory_needed_MiB(folder, working_ranks(folder))
    if given < needed:
        yield (error if given < max(needed / MOST_MARGIN, WORK_STACK_MIB) else warning)(
            f"param.txt: MaxMemSize is {given:g}, but each of {request.ranks} ranks may need "
            f"{needed} MiB; raise it, or the number of ranks"
        )
    on_node = given * (request.ranks or 0) / (request.nodes or 1)
    if request.nodes and request.node_MiB and on_node > request.node_MiB:
        yield error(
            f"job.sh asks for {request.node_MiB:g} MiB a node, but MaxMemSize lets the ranks take "
            f"{on_node:g}"
        )


def of_nodes(folder: Folder) -> Iterator[Finding]:
    """Against those that SLURM has, if it answers at once."""
    request = folder.request
    if request.partition is None or not request.ranks or (request.slots and not request.nodes):
        return
    chosen = [f"--partition={request.partition}"] if request.partition else []
    answer = ask("sinfo", "--noheader", "--exact", "--format=%D %c %m", *chosen, seconds=0.5)
    if answer is None or answer.returncode:
        return
    rows = [[int(n) for n in row] for row in re.findall(r"(\d+) (\d+) (\d+)", answer.stdout)]
    nodes, memory = request.nodes or 1, request.node_MiB or 0
    cores = request.ranks // nodes
    fit = sum(count for count, cpus, MiB in rows if cpus >= cores and MiB >= memory)
    if fit < nodes:
        yield error(
            f"job.sh asks for {nodes} nodes of {cores} cores and {memory:g} MiB, but SLURM has "
            f"{fit}{f' in the partition {request.partition}' * bool(chosen)}"
        )


def of_time(folder: Folder) -> Iterator[Finding]:
    seconds, limit = folder.request.seconds, folder.number("TimeLimitCPU")
    if seconds and limit > seconds:
        yield error(
            f"param.txt: TimeLimitCPU is {limit:g} s, but job.sh asks for {seconds} s, so jobs "
            "would be killed before they save"
        )


def _output_place(folder: Folder) -> Path:
    return folder.path / "output" if (folder.path / "output").exists() else folder.path


def disk_needed(folder: Folder) -> float:
    """The bytes that its run has yet to write."""
    snapshot, restart = disk_bytes(folder.options, folder.particles, folder.run.markers)
    done = len(list(folder.path.glob("output/powerspecs/supereasy_*.txt")))
    if (left := len(folder.run.outputs) - done) <= 0:
        return 0.0
    sets = 2 - sum((folder.path / RESTARTS / f"{old}restart.0").exists() for old in ("", "bak-"))
    cones = folder.light_cones.disk_bytes(folder.particles) if folder.light_cones else 0
    return left * snapshot + sets * restart + cones


def of_space(*folders: Folder) -> Iterator[Finding]:
    """Runs that write to one disk must fit it together."""
    disks: dict[int, list[Folder]] = {}
    for folder in folders:
        disks.setdefault(_output_place(folder).stat().st_dev, []).append(folder)
    for sharing in disks.values():
        free = shutil.disk_usage(_output_place(sharing[0])).free
        if (needed := sum(map(disk_needed, sharing))) > free:
            whose = f" of {len(sharing)} runs" * (len(sharing) > 1)
            yield error(
                f"the disk has {free / 1e9:.3g} GB free, but the outputs and restart files{whose} "
                f"need {gigabytes(needed)} more"
            )


def gigabytes(count: float) -> str:
    return f"{count / 1e9:,.0f} GB" if count >= 1e11 else f"{count / 1e9:.2g} GB"


def of_disk(folder: Folder) -> Iterator[Finding]:
    output, place = folder.path / "output", _output_place(folder)
    if output.is_symlink() and not output.exists():
        yield error(f"output is a link to {output.readlink()}, which does not exist")
    elif not place.is_dir() or not os.access(place, os.W_OK):
        yield error(f"{place} is not a folder that you can write into")


def of_resuming(folder: Folder) -> Iterator[Finding]:
    path, ranks = folder.path, saved_ranks(folder.path)
    if job := running_job(path) or queued_job(path):
        yield warning(f"the job {job} is running or queued, so do not submit another")
        return
    if (path / "output/stop").exists():
        yield error("output/stop would stop the run after one step")
    if ranks is None:
        if any(path.glob("output/snapshot_[0-9]*")) or any(path.glob("output/*/snapshot_[0-9]*")):
            yield error("output/ has results but no restart files; move it away to start again")
        return
    switching = (path / RESTARTS / "switching").exists()
    for rank in range(ranks):
        names = [f"restart.{rank}", *[f"restart.{rank}.new"] * switching]
        if not any((path / RESTARTS / name).exists() for name in names):
            yield error(f"{RESTARTS}/restart.{rank} is missing")
            break
    finished = [event.name for event in history(path)[-1:]] == ["finished"]
    if not finished and ranks != working_ranks(folder):
        yield error(
            f"the restart files are for {ranks} working ranks, but job.sh has "
            f"{working_ranks(folder)}"
        )


CHECKS: list[Callable[[Folder], Iterator[Finding]]] = [
    of_ranks,
    of_memory,
    of_nodes,
    of_time,
    of_disk,
    of_space,
    of_resuming,
]

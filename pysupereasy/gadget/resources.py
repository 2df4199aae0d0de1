"""What a Gadget-4 run needs of a cluster."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from ..support.errors import InputError
from .memory import FILLED, MARKER_BYTES, Load, outside_MiB, particle_bytes, pool_MiB, with_gas
from .options import GAS, LISTENERS, SHARING, Options, whole

_CORE_GIB = 2  # of a node whose memory is not stated
USABLE = 0.9  # of a node's memory; the rest is for its system, and for sites that allow less
_RANKS_PER_HELPER = 64  # Gadget-4's limit on the ranks that share memory


@dataclass(frozen=True)
class Job:
    """How the run is to be submitted.

    Attributes:
        scheduler: Whose directives job.sh has.
        binary: The Gadget-4 that it runs, seen from the run folder.
        ranks: MPI ranks; by default as few as memory allows.
        ranks_per_node: The most on one node.
        hours: The time limit of each job. The run goes on in as many as it needs.
        account: The account to charge.
        queue: The partition or queue.
        qos: The quality of service.
        reservation: Its name. Under PBS it takes the place of the queue.
        constraint: The nodes' features; under PBS, resources of each chunk, such as `model=rom`.
        nodes: How many the run is to have; by default as few as memory allows. With it, the run
            gets the fastest mesh and precision that fit, unless the model states them.
        memory_per_node_GiB: What each has; by default 2 GiB for each of its ranks.
    """

    scheduler: Literal["slurm", "pbs"] = "slurm"
    binary: str = "./Gadget4"
    ranks: int | None = None
    ranks_per_node: int = 32
    hours: float = 24.0
    account: str | None = None
    queue: str | None = None
    qos: str | None = None
    reservation: str | None = None
    constraint: str | None = None
    nodes: int | None = None
    memory_per_node_GiB: float | None = None

    @property
    def node_MiB(self) -> float:
        """What a job may ask of one node."""
        return USABLE * 1024 * (self.memory_per_node_GiB or _CORE_GIB * self.ranks_per_node)

    def __post_init__(self) -> None:
        if self.scheduler not in ("slurm", "pbs"):
            raise InputError(f"scheduler must be slurm or pbs, but is {self.scheduler!r}")
        if (
            not (self.ranks is None or 1 <= self.ranks <= 10**7)
            or not 2 <= self.ranks_per_node <= 4096
        ):
            raise InputError(
                "ranks must be from 1 to 10 million, and ranks per node from 2 to 4096"
            )
        if self.nodes is not None and not 1 <= self.nodes <= 10**6:
            raise InputError(f"nodes must be from 1 to a million, but is {self.nodes}")
        if self.nodes and self.ranks and self.ranks > self.nodes * self.ranks_per_node:
            raise InputError(
                f"{self.ranks} ranks do not fit {self.nodes} nodes of {self.ranks_per_node} ranks"
            )
        if (memory := self.memory_per_node_GiB) is not None and not 1 <= memory <= 10**5:
            raise InputError(f"a node's memory must be from 1 to 100000 GiB, but is {memory:g}")
        if not 0.01 <= self.hours <= 1e4:
            raise InputError(f"hours must be from 0.01 to 10000, but is {self.hours}")
        if not self.binary or not self.binary.isprintable():
            raise InputError(
                f"the binary's path {self.binary!r} is empty or has control characters"
            )
        # Schedulers read their directives with no dependable quoting.
        for name in ("account", "queue", "qos", "reservation", "constraint"):
            value, signs = getattr(self, name), "_.,@+-" + "&|=:" * (name == "constraint")
            if value is not None and not re.fullmatch(rf"\w[\w{re.escape(signs)}]*", value, re.A):
                raise InputError(f"{name} {value!r} may hold only letters, digits and {signs}")


@dataclass(frozen=True)
class Layout:
    ranks: int
    nodes: int
    helpers_per_node: int  # ranks that Gadget-4 sets aside for communication
    memory_MiB: int  # MaxMemSize
    outside_MiB: int  # what each rank takes beside that

    @property
    def node_MiB(self) -> int:
        return self.ranks // self.nodes * (self.memory_MiB + self.outside_MiB)

    @property
    def working(self) -> int:
        return self.ranks - self.nodes * self.helpers_per_node


def disk_bytes(options: Options, particles: int, markers: int = 0) -> tuple[float, float]:
    """Of one snapshot, and of one set of restart files."""
    real, count = 8 if "OUTPUT_IN_DOUBLEPRECISION" in options else 4, with_gas(options, particles)
    columns = 6 + 3 * (GAS in options) + 3 * ("OUTPUT_ACCELERATION" in options)
    columns += "OUTPUT_POTENTIAL" in options
    identity = 8 if options.keys() & {"IDS_48BIT", "IDS_64BIT"} else 4
    snapshot = (real * columns + identity) * count + (7 * real + 4 + identity) * markers
    return snapshot, (particle_bytes(options) + 12) * count + MARKER_BYTES * markers


def helper_count(options: Options, nodes: int) -> int:
    """On each node. A single group of ranks that share memory needs none."""
    listeners = whole(options, LISTENERS, 1)
    return listeners if nodes * listeners > 1 else 0


def slab_count(options: Options) -> int:
    """Of the smallest PM mesh. Without FFT_COLUMN_BASED, each rank needs one."""
    return min(whole(options, name, 32768) for name in ("PMGRID", "HRPMGRID"))


def rank_faults(options: Options, ranks: int, nodes: int) -> Iterator[str]:
    if ranks % nodes:
        yield f"{ranks} ranks do not divide evenly among {nodes} nodes"
        return
    per_node, helpers, slabs = ranks // nodes, helper_count(options, nodes), slab_count(options)
    working = ranks - nodes * helpers
    if per_node < 2 * helpers:
        yield f"each node needs {2 * helpers} ranks or more, as Gadget-4 sets {helpers} aside"
    elif per_node > max(helpers, 1) * whole(options, SHARING, _RANKS_PER_HELPER):
        yield f"{per_node} ranks on a node need a larger {LISTENERS}"
    elif working > (least := min(slabs, whole(options, "NGENIC", slabs))) ** 2 // 2:
        yield f"{working} working ranks are too many for a mesh of {least} cells a side"
    elif working > slabs and "FFT_COLUMN_BASED" not in options:
        yield f"{working} working ranks outnumber the {slabs} slabs, and need FFT_COLUMN_BASED"


def rank_options(options: Options, particles: int, working: int, helpers: int) -> Options:
    """With what these ranks need in Config.sh."""
    needed = dict(options)
    if working > slab_count(options):
        needed["FFT_COLUMN_BASED"] = ""
    if helpers > 1:
        needed[LISTENERS] = str(helpers)
    if particle_bytes(options) * with_gas(options, particles) / FILLED / working > 2**31:
        needed["NUMPART_PER_TASK_LARGE"] = ""
    return needed


def _listeners(options: Options, per_node: int) -> int:
    group = whole(options, SHARING, _RANKS_PER_HELPER)
    return whole(options, LISTENERS, math.ceil(per_node / group))


def _layout(options: Options, load: Load, ranks: int, nodes: int) -> Layout:
    """With the memory that it needs."""
    listeners = str(_listeners(options, math.ceil(ranks / nodes)))
    able = options | {LISTENERS: listeners, "FFT_COLUMN_BASED": ""}
    for fault in rank_faults(able, ranks, nodes):
        raise InputError(fault)
    helpers = helper_count(able, nodes)
    working = ranks - nodes * helpers
    options = rank_options(options, load.particles, working, helpers)
    memory = pool_MiB(options, load, working), outside_MiB(load, working)
    return Layout(ranks, nodes, helpers, *memory)


def _counts(options: Options, job: Job) -> Iterator[tuple[int, int]]:
    """The ranks and nodes that the job allows, best first."""
    most, fewest = job.ranks_per_node, max(2, 2 * _listeners(options, 1))
    if job.ranks:
        yield job.ranks, job.nodes or math.ceil(job.ranks / most)
    elif job.nodes:  # each rank has a fixed need, so fewer may fit
        yield from ((job.nodes * each, job.nodes) for each in range(most, fewest - 1, -1))
    else:
        yield from ((each, 1) for each in range(fewest, min(most, _RANKS_PER_HELPER) + 1))
        nodes = 1 + (most <= _RANKS_PER_HELPER)
        while nodes * most <= 10**7:
            yield nodes * most, nodes
            nodes += 1 + nodes // 100


def least_layout(options: Options, load: Load, job: Job) -> Layout | None:
    """The best that fits the job's nodes, with the least memory that it needs."""
    is_free = job.nodes is None and job.ranks is None
    for ranks, nodes in _counts(options, job):
        try:
            layout = _layout(options, load, ranks, nodes)
        except InputError:
            if job.ranks:
                raise
            continue
        share = ranks / nodes / job.ranks_per_node if is_free else 1  # others may have the rest
        if layout.node_MiB <= share * job.node_MiB or (job.ranks and not job.memory_per_node_GiB):
            return layout
    return None


def shortfall(job: Job, enough: Layout | None) -> str:
    if job.nodes and enough and enough.nodes < job.nodes and not job.ranks:
        return f"the run's meshes are too small for the ranks of {job.nodes} nodes"
    ranks, nodes = f"{job.ranks} ranks on " * bool(job.ranks), f"{job.nodes} " * bool(job.nodes)
    advice = f"it needs {enough.nodes} of them" if enough else "state fewer ranks a node"
    GiB = job.node_MiB / USABLE / 1024
    return f"the run does not fit {ranks}{nodes}nodes of {GiB:g} GiB; {advice}"


def plan_layout(options: Options, load: Load, job: Job, stated_MiB: int | None = None) -> Layout:
    """A stated MaxMemSize wins. Nodes that the run has to itself give it room to spare."""
    if (layout := least_layout(options, load, job)) is None:
        enough = least_layout(options, load, replace(job, nodes=None, ranks=None))
        raise InputError(shortfall(job, enough))
    memory = layout.memory_MiB
    if job.nodes:
        free = job.node_MiB * layout.nodes / layout.ranks - layout.outside_MiB
        memory = max(memory, int(min(free, 1.5 * memory)))
    elif layout.ranks == 2 and not job.ranks:  # so that a small run may start on one rank
        alone = pool_MiB(options, load, 1)
        memory = (
            alone if alone + layout.outside_MiB <= job.node_MiB / job.ranks_per_node else memory
        )
    return replace(layout, memory_MiB=stated_MiB or memory)

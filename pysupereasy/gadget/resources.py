"""What a Gadget-4 run needs of a cluster."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ..linear.native import ffi
from ..linear.table_file import ResponseTable
from ..schema.settings import Simulation
from ..support.errors import InputError
from .options import GAS, LISTENERS, SHARING, ZOOM, Options, chosen_options, whole

_MIB = 2**20
_MARKER_BYTES: int = ffi.sizeof("pse_marker")
_RANK_MIB = 1800  # fits nodes with 2 GiB a core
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
    memory_MiB: int  # for each rank

    @property
    def working(self) -> int:
        return self.ranks - self.nodes * self.helpers_per_node


def _particle_bytes(options: Options) -> int:
    """Of one particle in memory and in restart files. Half of a run with gas is gas."""
    double = "DOUBLEPRECISION" in options
    return (136 if double else 96) + 120 * (GAS in options) + 24 * ("MERGERTREE" in options)


def _count(options: Options, particles: int) -> int:
    return particles * (2 if GAS in options else 1)


def _memory_MiB(options: Options, particles: int, buffers_bytes: float) -> tuple[float, float]:
    """Gadget-4's peak: what the ranks share out among them, and what each needs besides.

    It allocates room for 1/0.6 times its particles.
    """
    real, count = 8 if "DOUBLEPRECISION_FFTW" in options else 4, _count(options, particles)
    cells, side = whole(options, "PMGRID", 0), whole(options, "NGENIC", 0)
    fine = whole(options, "HRPMGRID", cells) * (ZOOM in options)
    mesh = 2 * real * max(cells, fine) ** 3 + (400 if ZOOM in options else 80) * count
    tree = (520 if "FOF" in options else 320) * count
    initial = (6 * real + 80) * side**3
    held = _particle_bytes(options) * count / 0.6 + real * fine**3 + buffers_bytes
    # Buffers, NGENIC's seeds, and SPH's work stacks.
    each = 280 + 4 * side**2 / _MIB + 150 * (GAS in options)
    return 1.3 * (held + max(mesh, tree, initial)) / _MIB, each  # 30 % for imbalance


def marker_bytes(table: ResponseTable) -> float:
    """The peak over all ranks: two copies of the markers, and four of their mesh."""
    return 2 * _MARKER_BYTES * table["markers"] ** 3 + 4 * 4 * table["marker_cells"] ** 3


def rank_memory_MiB(options: Options, particles: int, buffers_bytes: float, working: int) -> int:
    """For each of the ranks that work. `particles` does not count gas."""
    shared, each = _memory_MiB(options, particles, buffers_bytes)
    return 50 * math.ceil((shared / working + each) / 50)


def disk_bytes(options: Options, particles: int, markers: int = 0) -> tuple[float, float]:
    """Of one snapshot, and of one set of restart files."""
    real, count = 8 if "OUTPUT_IN_DOUBLEPRECISION" in options else 4, _count(options, particles)
    columns = 6 + 3 * (GAS in options) + 3 * ("OUTPUT_ACCELERATION" in options)
    columns += "OUTPUT_POTENTIAL" in options
    identity = 8 if options.keys() & {"IDS_48BIT", "IDS_64BIT"} else 4
    snapshot = (real * columns + identity) * count + (7 * real + 4 + identity) * markers
    return snapshot, (_particle_bytes(options) + 12) * count + _MARKER_BYTES * markers


def helper_count(options: Options, nodes: int) -> int:
    """On each node. A single group of ranks that share memory needs none."""
    listeners = whole(options, LISTENERS, 1)
    return listeners if nodes * listeners > 1 else 0


def slab_count(options: Options) -> int:
    """Of the smallest mesh. Without FFT_COLUMN_BASED, each rank needs one."""
    return min(whole(options, name, 32768) for name in ("PMGRID", "NGENIC", "HRPMGRID"))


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
    elif working > slabs**2 // 2:
        yield f"{working} working ranks are too many for a mesh of {slabs} cells a side"
    elif working > slabs and "FFT_COLUMN_BASED" not in options:
        yield f"{working} working ranks outnumber the {slabs} slabs, and need FFT_COLUMN_BASED"


def rank_options(options: Options, particles: int, layout: Layout) -> Options:
    """What these ranks need in Config.sh."""
    needed = {}
    if layout.working > slab_count(options):
        needed["FFT_COLUMN_BASED"] = ""
    if layout.helpers_per_node > 1:
        needed[LISTENERS] = str(layout.helpers_per_node)
    if _particle_bytes(options) * _count(options, particles) / 0.6 / layout.working > 2**31:
        needed["NUMPART_PER_TASK_LARGE"] = ""
    return needed


def plan_layout(
    simulation: Simulation, particles: int, job: Job, buffers_bytes: float = 0.0
) -> Layout:
    options, per_node = chosen_options(simulation), job.ranks_per_node
    shared, each = _memory_MiB(options, particles, buffers_bytes)
    group = whole(options, SHARING, _RANKS_PER_HELPER)

    def listeners(ranks_on_node: float) -> int:
        return whole(options, LISTENERS, math.ceil(ranks_on_node / group))

    ranks = job.ranks or max(2, math.ceil(shared / max(_RANK_MIB - each, 500)))
    if job.ranks is None and ranks > min(per_node, group):
        ranks = per_node * math.ceil(ranks / max(per_node - listeners(per_node), 1))
    elif job.ranks is None and listeners(1) > 1:
        ranks = max(ranks + listeners(1), 2 * listeners(1))
    nodes = math.ceil(ranks / per_node)
    options |= {LISTENERS: str(listeners(ranks / nodes)), "FFT_COLUMN_BASED": ""}
    for fault in rank_faults(options, ranks, nodes):
        raise InputError(fault)
    helpers = helper_count(options, nodes)
    fits_on_one = ranks == 2 and shared + each < _RANK_MIB
    sharing = 1 if fits_on_one else ranks - nodes * helpers
    memory = rank_memory_MiB(options, particles, buffers_bytes, sharing)
    stated = simulation.gadget_parameters.get("MaxMemSize", memory)
    return Layout(ranks, nodes, helpers, int(float(stated)))

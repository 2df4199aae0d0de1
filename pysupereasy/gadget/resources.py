"""What a Gadget-4 run needs of a cluster."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from ..schema.settings import Simulation
from ..support.errors import InputError

_MIB = 2**20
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
        hours: The time limit.
        account: The account to charge.
        queue: The partition or queue.
    """

    scheduler: Literal["slurm", "pbs"] = "slurm"
    binary: str = "./Gadget4"
    ranks: int | None = None
    ranks_per_node: int = 32
    hours: float = 24.0
    account: str | None = None
    queue: str | None = None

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
        for name, value in [("account", self.account), ("queue", self.queue)]:
            if value is not None and not re.fullmatch(r"\w[\w.,@+-]*", value, re.ASCII):
                raise InputError(f"{name} {value!r} may hold only letters, digits and _.,@+-")


@dataclass(frozen=True)
class Layout:
    ranks: int
    nodes: int
    helpers_per_node: int  # ranks that Gadget-4 sets aside for communication
    memory_MiB: int  # for each rank


def _memory_bytes(simulation: Simulation, particles: int) -> float:
    """Gadget-4's peak, summed over ranks. It allocates room for 1/0.6 times its particles."""
    double = simulation.precision == "double"
    real, particle = (8, 136) if double else (4, 96)
    options = " ".join(simulation.gadget_options)
    if "GENERATE_GAS_IN_ICS" in options:
        particles, particle = 2 * particles, particle + 120
    mesh = 2 * real * simulation.mesh**3 + 80 * particles
    tree = (520 if "FOF" in options else 320) * particles
    initial = (6 * real + 80) * simulation.particles**3
    return particle * particles / 0.6 + max(mesh, tree, initial)


def plan_layout(simulation: Simulation, particles: int, job: Job) -> Layout:
    total = 1.3 * _memory_bytes(simulation, particles) / _MIB  # 30 % for imbalance
    fixed = 280 + 4 * simulation.particles**2 / _MIB  # buffers, and NGENIC's seeds
    fixed += 150 * ("GENERATE_GAS_IN_ICS" in simulation.gadget_options)  # SPH's work stacks
    per_node = job.ranks_per_node
    helpers = math.ceil(per_node / _RANKS_PER_HELPER)
    ranks = job.ranks or max(2, math.ceil(total / max(_RANK_MIB - fixed, 500)))
    if job.ranks is None and ranks > min(per_node, _RANKS_PER_HELPER):
        ranks = per_node * math.ceil(ranks / (per_node - helpers))
    nodes = math.ceil(ranks / per_node)
    if ranks % nodes:
        raise InputError(f"{ranks} ranks do not divide evenly among {nodes} nodes")
    helpers = math.ceil(ranks / nodes / _RANKS_PER_HELPER)
    if nodes == 1 and helpers == 1:
        helpers = 0
    working = ranks - nodes * helpers
    sharing = 1 if ranks == 2 and total + fixed < _RANK_MIB else working  # small runs fit on one
    return Layout(ranks, nodes, helpers, 50 * math.ceil((total / sharing + fixed) / 50))

"""What a rank of Gadget-4 allocates, phase by phase. docs/performance.md compares it with runs."""

import math
from dataclasses import dataclass
from typing import Any

from ..linear.native import ffi, lib
from ..setup.plan import Setup
from .options import GAS, ZOOM, Options, whole

MIB = 2**20
MARKER_BYTES: int = ffi.sizeof("pse_marker")
MOST_MARGIN = 1.4  # of the estimate, over what real runs need
_IMBALANCE = 1.3  # allowed for in the particles of the fullest rank, over the mean
FILLED = 0.6  # of the room that Gadget-4 makes for particles
_PROCESS_MIB = 200  # MPI, the libraries and the response
WORK_STACK_MIB, _FILE_BUFFER_MIB = 124, 32
_NODES = 0.35  # of the tree, for each particle
# Ewald tables, further stacks and buffers, which have not been measured one by one.
_WITH_EXTRAS = {GAS, ZOOM, "FMM", "TREEPM_NOTIMESPLIT", "LIGHTCONE", "ENABLE_HEALTHTEST"}
_EXTRAS_MIB = 150
_TOP_LEAVES = 60  # of the tree that all ranks share, for each of them
_PIECES = 8  # in which a rank's domain lies


@dataclass(frozen=True)
class Load:
    """What a run holds. `particles` does not count gas, and `lattices` are theirs, a side."""

    particles: int
    lattices: tuple[int, ...] = ()
    markers: int = 0
    marker_cells: int = 0
    cone_bytes: float = 0.0

    @classmethod
    def of(cls, setup: Setup, particles: int, cone_bytes: float = 0.0) -> "Load":
        hot = [setup.model.hybrid.particles] if setup.model.hybrid and setup.slow else []
        lattices, cells = (setup.simulation.particles, *hot), int(setup.table["marker_cells"])
        return cls(particles, lattices, setup.markers, cells, cone_bytes)


def tile_of(cells: int, kept: int, margin: int, ranks: int, rank: int | None = None) -> Any:
    """A rank's part of one of the adapter's meshes; by default the largest."""
    tile = ffi.new("pse_tile *")
    lib.pse_tile_plan(tile, cells, kept, margin, ranks, rank or 0)
    last = tile.parts[0] * tile.parts[1] - 1
    return tile_of(cells, kept, margin, ranks, last) if rank is None else tile


def markers_on(tile: Any, markers: int) -> float:
    """Their share of the volume, as they hardly cluster."""
    return float(markers * tile.grid[0].count * tile.grid[1].count / tile.cells**2)


def marker_step_bytes(tile: Any, markers: int) -> float:
    """Beside the markers themselves: a sorted copy, and then the arrays of their mesh."""
    fields = 4 * (tile.grid_floats + tile.spare_floats + tile.mode_floats)
    return float(max(MARKER_BYTES * markers_on(tile, markers), fields))


def particle_bytes(options: Options) -> int:
    """Of one particle in memory and in restart files. Half of a run with gas is gas."""
    real = 8 if options.get("DOUBLEPRECISION") == "1" else 4
    wide = 8 if "DOUBLEPRECISION" in options else 4
    size = 3 * _position_bytes(options) + 9 * real + 16 + wide * ("LEAN" not in options)
    size += 8 if "IDS_64BIT" in options else 4
    size += 2 * real * bool(options.keys() & {"EVALPOTENTIAL", "STARFORMATION"})
    size += 12 * ("MERGERTREE" in options) + 4 * (whole(options, "NSOFTCLASSES", 6) > 1)
    step = 8 if 8 in (wide, _position_bytes(options)) or "IDS_64BIT" in options else 4
    return step * math.ceil(size / step) + 120 * (GAS in options)


def _position_bytes(options: Options) -> int:
    return 4 if "POSITIONS_IN_32BIT" in options else 8


def with_gas(options: Options, particles: int) -> int:
    return particles * (2 if GAS in options else 1)


def _mesh_cells(options: Options, side: int, working: int) -> tuple[float, float]:
    """The fullest rank's cells, and the ranks that a particle's cloud reaches."""
    if "FFT_COLUMN_BASED" in options:
        columns = math.ceil(side * (side // 2 + 1) / working) + 1
        return 2 * side * columns, 1 + min(working / side, 1) * (working > 1)
    planes = math.ceil(side / working)
    return planes * side * (side + 2), 1 + (working > 1) / planes


def _measuring_bytes(load: Load, working: int, side: int, kept: int, arrays: int) -> float:
    sizes = [lib.pse_measure_cells(side, lattice) for lattice in load.lattices] or [side]
    tile = tile_of(max(sizes), kept, 2, working)
    floats = tile.grid_floats + tile.spare_floats + arrays * tile.mode_floats
    return float(4 * floats + 3 * MIB)


def _tree_bytes(options: Options, count: float, working: int, spacings: float) -> float:
    """`spacings` is the reach of its force. Half of the free memory is for other nodes' trees."""
    double = "DOUBLEPRECISION" in options
    node, point = (96, 48) if double else (64, 28)
    if options.keys() & {"FMM", GAS, ZOOM} or whole(options, "MULTIPOLE_ORDER", 2) > 2:
        node *= 4
    around = (1 + 2 * spacings / (count / _PIECES) ** (1 / 3)) ** 3 - 1
    foreign = 2 * (node / 8 + point) * min(around, working - 1)
    stacks = WORK_STACK_MIB + 150 * (GAS in options)
    return count * (_NODES * node + 34 + foreign) + stacks * MIB


def _phases(options: Options, load: Load, working: int) -> tuple[float, dict[str, float]]:
    """The bytes that the fullest rank always holds, and what each phase adds."""
    mean = with_gas(options, load.particles) / working
    count, size = mean * (_IMBALANCE if working > 1 else 1), particle_bytes(options)
    real, key = 8 if "DOUBLEPRECISION_FFTW" in options else 4, 3 * _position_bytes(options)
    mesh, side = whole(options, "PMGRID", 8), whole(options, "NGENIC", 8)
    fine = whole(options, "HRPMGRID", mesh) * (ZOOM in options)
    room = count / FILLED
    held = (size + 12) * room + (load.cone_bytes + real * fine**3) * count / mean / working
    leaves = _TOP_LEAVES * working
    held += 32 * leaves + _EXTRAS_MIB * MIB * bool(options.keys() & _WITH_EXTRAS)

    cells, copies = _mesh_cells(options, max(mesh, fine), working)
    sent = key + 8 * ("DOUBLEPRECISION" in options) + 4 * ("LEAN" not in options)
    of_particles = 400 if "PM_ZOOM_OPTIMIZED" in options else copies * (sent + 2 * real)
    markers = 0.0
    if load.markers:
        tile = tile_of(load.marker_cells, load.marker_cells, 1, working)
        markers = marker_step_bytes(tile, load.markers)
    lattice = _mesh_cells(options, side, working)[0]
    reach = 7 * 1.25 * min(load.lattices, default=side) / mesh
    tree = _tree_bytes(options, count, working, reach) + 100 * leaves
    of_groups = (56 if "DOUBLEPRECISION" in options else 36) + 60 * ("MERGERTREE" in options)
    has_own = load.markers or len(load.lattices) > 1
    spectra = working, mesh, lib.pse_measure_kept(mesh), 3 if has_own else 1
    return held, {
        "start": 6 * real * lattice + 100 * mean + 4 * side**2,
        "domains": key * room + max((size + key) * count, 250 * leaves),
        "mesh": 2 * real * cells + of_particles * count + markers,
        "tree": tree,
        "groups": (of_groups * room + (100 + 4 * key) * count + 100 * leaves) * ("FOF" in options),
        "spectra": _measuring_bytes(load, *spectra) * (ZOOM not in options),
        "files": _FILE_BUFFER_MIB * MIB,
    }


def _in_MiB(size: float) -> int:
    return math.ceil(1.05 * size / MIB + 5)


def pool_MiB(options: Options, load: Load, working: int) -> int:
    """The MaxMemSize that the run needs."""
    held, phases = _phases(options, load, working)
    return _in_MiB(held + max(phases.values()))


def grids_MiB(options: Options, load: Load, working: int, side: int) -> int:
    """The MaxMemSize with which there is room for grids of so many cells a side."""
    held = _phases(options, load, working)[0]
    return _in_MiB(held + _measuring_bytes(load, working, side, side, 2))


def outside_MiB(load: Load, working: int) -> int:
    """What a rank takes beside its MaxMemSize."""
    if not load.markers:
        return _PROCESS_MIB
    tile = tile_of(load.marker_cells, load.marker_cells, 1, working)
    return _PROCESS_MIB + math.ceil(1.1 * MARKER_BYTES * markers_on(tile, load.markers) / MIB)

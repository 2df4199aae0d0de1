"""The C library's measurements on tiles, with NumPy in the place of MPI and FFTW."""

import numpy as np

from pysupereasy.gadget.memory import tile_of
from pysupereasy.linear.native import call, ffi, floats, lib, pointer

POINT = np.dtype([("position", np.uint32, 3), ("mass", np.float32)])


def points_of(position, mass):
    """Positions are over the box."""
    points = np.empty(len(position), POINT)
    points["position"], points["mass"] = (position * 2**32).astype(np.uint64) % 2**32, mass
    return points


def own_points(tile, points):
    ordered, counts = np.empty_like(points), np.zeros(tile.buckets, np.uintp)
    arrays = ffi.from_buffer(points), ffi.from_buffer(ordered), ffi.from_buffer("size_t[]", counts)
    lib.pse_tile_sort(tile, points.size, POINT.itemsize, 0, *arrays)
    return ordered[int(counts[: tile.rank].sum()) :][: counts[tile.rank]]


def _lines(span, margin=0):
    return np.arange(span.first - margin, span.first + span.count + margin)


def part_of(tile, modes):
    return np.ascontiguousarray(modes[:, _lines(tile.modes[0])][:, :, _lines(tile.modes[1])])


def measure(points, cells, kept, ranks):
    """The tiles that have modes, and δ_k on each."""
    tiles = [tile_of(cells, kept, 2, ranks, rank) for rank in range(ranks)]
    tiles = [each for each in tiles if each.grid_floats]
    deltas = [np.zeros(each.mode_floats // 2, np.complex64) for each in tiles]
    shared = np.r_[: kept // 2 + 1, 1 - kept // 2 : 0]
    for number in (0, 1):
        mesh = np.zeros((cells,) * 3)
        for tile in tiles:
            x, y = (_lines(span, 2) % cells for span in tile.grid)
            grid, own = np.zeros((x.size, y.size, cells), np.float32), own_points(tile, points)
            given = ffi.from_buffer("pse_point[]", own)
            lib.pse_measure_deposit(tile, number, own.size, given, floats(grid))
            np.add.at(mesh, np.ix_(x, y), grid)
        modes = np.fft.rfftn(mesh)[shared][:, shared].astype(np.complex64)
        for tile, delta in zip(tiles, deltas, strict=True):
            arrays = floats(part_of(tile, modes)), floats(delta)
            call(lib.pse_measure_add, tile, number, points["mass"].sum(dtype=float), *arrays)
    return tiles, deltas


def joined(tiles, parts):
    kept = tiles[0].kept
    modes = np.full((kept, kept, kept // 2 + 1), np.nan, np.complex64)
    for tile, part in zip(tiles, parts, strict=True):
        y, z = map(_lines, tile.modes)
        modes[:, y[:, None], z] = part.reshape(kept, y.size, z.size)
    return modes


def shell_sums(tiles, *fields):
    """Of the shells that have modes, as [sum, shell]."""
    each = np.empty((len(tiles), lib.PSE_SHELLS, lib.PSE_SHELL_SUMS))
    for tile, sums, *parts in zip(tiles, each, *fields, strict=True):
        lib.pse_measure_power(tile, *map(floats, parts), pointer(sums))
    total = each.sum(axis=0)
    return total[total[:, lib.PSE_SHELL_MODES] > 0].T

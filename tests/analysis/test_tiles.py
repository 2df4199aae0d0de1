"""The loops with which Gadget-4's adapter measures spectra and grids."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysupereasy as pse
from pysupereasy.gadget.memory import tile_of
from pysupereasy.gadget.snapshots import list_snapshots
from pysupereasy.linear.native import call, ffi, floats, lib
from pysupereasy.matter.start import hot_matter
from pysupereasy.measure.grids import grids_of
from pysupereasy.particles.density import Shells, density_modes
from pysupereasy.particles.fourier import FourierGrid
from pysupereasy.runs.provenance import frame_of, trust_of

from . import tiled


@given(st.integers(2, 40), st.integers(0, 30), st.integers(1, 400))
def test_each_cell_mode_and_point_has_one_rank(half, more, ranks):
    kept, cells = 2 * half, 2 * half + more
    lines, modes = np.zeros((cells, cells)), np.zeros((kept, half + 1))
    edges = np.array([[0, 0, 0], [1 - 2.0**-32] * 3, [0.5 / cells] * 3])
    points = tiled.points_of(np.r_[edges, np.random.default_rng(ranks).random((50, 3))], 1)
    largest, found = tile_of(cells, kept, 2, ranks), 0
    for rank in range(ranks):
        tile = tile_of(cells, kept, 2, ranks, rank)
        for counts, (x, y) in [(lines, tile.grid), (modes, tile.modes)]:
            counts[x.first : x.first + x.count, y.first : y.first + y.count] += 1
        own = tiled.own_points(tile, points)
        nodes = np.floor(own["position"] / 2**32 * cells + 0.5) % cells
        for span, node in zip(tile.grid, nodes.T, strict=False):
            assert ((span.first <= node) & (node < span.first + span.count)).all()
        found += own.size
        assert tile.grid_floats <= largest.grid_floats
        assert tile.spare_floats <= largest.spare_floats
    assert (lines == 1).all()
    assert (modes == 1).all()
    assert found == points.size


@pytest.mark.parametrize(("cells", "ranks"), [(32, 1), (32, 3), (33, 19)])
def test_modes_and_spectra_are_the_sums_over_particles(cells, ranks):
    rng, grid = np.random.default_rng(5), FourierGrid(12, 1.0)
    sets = [tiled.points_of(rng.random((300, 3)), rng.uniform(0.5, 2, 300)) for _ in range(3)]
    tiles = tiled.measure(sets[0], cells, 12, ranks)[0]
    parts = [tiled.measure(points, cells, 12, ranks)[1] for points in sets]
    fields = [tiled.joined(tiles, each) for each in parts]
    used = np.all(np.broadcast_arrays(*(np.abs(n) < 6 for n in grid.n), grid.n2 > 0), axis=0)
    for points, field in zip(sets, fields, strict=True):
        phases = sum(
            n[..., None] * x for n, x in zip(grid.n, points["position"].T / 2**32, strict=True)
        )
        direct = np.exp(-2j * np.pi * phases) @ points["mass"] / points["mass"].sum()
        assert np.abs(field - used * direct).max() < 2e-4  # of modes near 0.06

    shells, (cold, first, second) = Shells(grid), fields
    modes, ln_n, *powers = tiled.shell_sums(tiles, *parts)
    assert modes == pytest.approx(shells.modes)
    assert 2 * np.pi * np.exp(ln_n / modes) == pytest.approx(shells.k)
    pairs = [
        (cold, cold),
        (first, second),
        (cold, (first + second) / 2),
        [(first - second) / 2] * 2,
    ]
    for sums, pair in zip(powers, pairs, strict=True):
        assert sums / modes == pytest.approx(shells.power(*pair), abs=1e-8)


@given(st.integers(4, 16384))
def test_kept_modes_fill_each_bin_that_a_mesh_serves(half):
    cells, kept = 2 * half, lib.pse_measure_kept(2 * half)
    assert kept % 2 == 0
    assert kept <= min(cells, 0.503 * cells + 4)
    assert int(200 * np.log((kept // 2) ** 2)) > int(200 * np.log((cells / 4 + 0.5) ** 2))


@pytest.mark.parametrize(
    ("name", "hybrid"),
    [
        ("nu465", None),
        ("nu465", {"scheme": "delta-f", "particles": 16}),
        ("e3", {"max_speed_km_s": 600.0, "particles": 8}),
    ],
)
def test_a_request_gives_the_grids_of_python_before_the_corrections_target(make_run, name, hybrid):
    run = make_run(
        name,
        hybrid=hybrid,
        start_redshift=15,
        output_redshifts=(3, 0),
        lattice_redshift=0,
        accuracy="fast",
    )
    if run.needs_ics:
        with pytest.raises(pse.InputError, match="initial conditions first"):
            pse.make_analysis(run, grids=20)
        pse.make_ics(run)
    pse.make_analysis(run, grids=20)
    (snapshot,) = list_snapshots(pse.simulate(run, stop_after=1)).values()
    hot, frame, grid = hot_matter(run), frame_of(run, snapshot), FourierGrid(20, 400.0)
    cold = density_modes(grid, hot.cold_sets(frame), 16, dtype=np.complex64).modes
    own, mesh = hot.own_modes(frame, grid, cold, None), hot.mesh_at(frame)
    markers = hot._theory(frame, mesh).handle if run.markers else ffi.NULL

    request, text = ffi.new("pse_grids *"), (run.path / "grids.txt").read_bytes()
    call(lib.pse_grids_parse, request, run.table.handle, text, frame.a)
    assert request.excess[lib.PSE_EXCESS_NODES - 1] > 1.05
    tiles = [tile_of(20, 20, 0, 6, rank) for rank in range(6)]
    parts = [[tiled.part_of(tile, each) for tile in tiles] for each in (cold, own)]
    for tile, *pair in zip(tiles, *parts, strict=True):
        given = request, tile, run.table.handle, mesh.handle, markers, frame.a
        call(lib.pse_grids_mix, *given, *map(floats, pair))
    wanted = grids_of(trust_of(run, "gadget"), frame, 20)
    for each, field in zip(parts, [wanted.delta_cb, wanted.delta_hdm], strict=True):
        assert np.abs(grid.into_field(tiled.joined(tiles, each)) - field).max() < 1e-4 * field.std()

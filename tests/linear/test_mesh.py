"""The interface that PM codes call."""

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.linear.native import ffi, lib
from pysupereasy.particles.fourier import FourierGrid

from ..models import model

BOX, CELLS = 500.0, 64
LATTICE = FourierGrid(CELLS, BOX)
TIMES = np.geomspace(0.01, 1, 129)


def new_mesh(name="nu465", method="mflr", box=BOX, cells=CELLS):
    return pse.Mesh(pse.Response.from_model(model(name, method), head_start=False), box, cells, 32)


def g_on_mesh(mesh):
    """What the force uses in each shell: a line in n² on each of 64 pieces of an octave."""
    n2 = np.unique(LATTICE.n2)[1:]
    fraction, exponent = np.frexp(n2)
    piece = 64 * (exponent - 1) + (128 * fraction - 64).astype(int)
    table = np.array(ffi.unpack(lib.pse_mesh_table(mesh.handle), 2 * int(piece[-1]) + 2))
    return LATTICE.k_fundamental * np.sqrt(n2), 1 + table[2 * piece] + table[2 * piece + 1] * n2


def linear_power(mesh):
    n2 = np.unique(LATTICE.n2)[1:]
    bins = np.array([mesh.bin(each) for each in n2.tolist()])
    growth = mesh.response.solve(
        1 / TIMES - 1, LATTICE.k_fundamental * np.sqrt(n2[bins >= 0])
    ).growth_cb
    return np.array([np.bincount(bins[bins >= 0], row**2) for row in growth])


@pytest.mark.parametrize("method", ["none", "original", "generalised"])
def test_table_equals_the_formula_in_every_cell(method):
    mesh = new_mesh(method=method)
    mesh.update(0.5)
    k, g = g_on_mesh(mesh)
    assert g == pytest.approx(mesh.response.solve(1, k).g_tilde[0], abs=2e-7)


@pytest.mark.parametrize("name", ["nu465", "cold"])
def test_linear_power_in_gives_the_linear_response_in_every_cell(name):
    mesh = new_mesh(name)
    for a, power in zip(TIMES, linear_power(mesh), strict=True):
        mesh.update(a, 1e7 * power)
    k, g = g_on_mesh(mesh)
    exact = mesh.response.solve(0, k).g_tilde[0]
    assert g[:8] - 1 == pytest.approx(exact[:8] - 1, rel=2e-4)
    assert g - 1 == pytest.approx(exact - 1, rel=5e-3)
    assert (np.diff(g) < 0).all()


def test_lowest_shells_have_a_bin_each_and_the_lattice_has_none():
    mesh = new_mesh()
    assert [mesh.bin(n2) for n2 in (0, 1, 2, 3, 4, 5, 6, 7, 8, 16**2, 32**2)] == [
        -1,
        0,
        1,
        2,
        3,
        4,
        5,
        -1,
        6,
        -1,
        -1,
    ]


def test_second_call_at_one_time_changes_nothing():
    mesh = new_mesh()
    for a in (0.01, 0.02):
        mesh.update(a, np.full(mesh.bin_count, a**2))
        before = mesh.save(a)
        mesh.update(a, np.full(mesh.bin_count, 5.0))
        assert mesh.save(a) == before


def test_loaded_state_goes_on_bit_for_bit():
    first, second = new_mesh(), new_mesh()
    for index, (a, power) in enumerate(zip(TIMES, linear_power(first), strict=True)):
        first.update(a, power)
        if index == 50:
            second.load(a, first.save(a))
            assert np.array_equal(g_on_mesh(first)[1], g_on_mesh(second)[1])
        if index > 50:
            second.update(a, power)
    assert second.save(1.0) == first.save(1.0)


def test_empty_and_wild_bins_keep_the_response_within_its_limits():
    mesh, random = new_mesh("cold"), np.random.default_rng(3)
    for a in TIMES:
        mesh.update(
            a, 10 ** random.uniform(-30, 0, mesh.bin_count) * random.integers(0, 2, mesh.bin_count)
        )
    g = g_on_mesh(mesh)[1]
    assert g.min() >= 1 - 1e-12
    assert g.max() <= 1 / mesh.response.f_cb + 1e-12


@pytest.mark.parametrize(
    ("other", "time", "damage", "words"),
    [
        ({"name": "e4"}, 0.1, bytes, "model checksum"),
        ({"method": "generalised"}, 0.1, bytes, r"\(NLR\) 2, but this run has 3"),
        ({"cells": 128}, 0.1, bytes, "mesh size 64, but this run has 128"),
        ({"box": 400.0}, 0.1, bytes, "500, but this run has 400"),
        ({}, 0.2, bytes, "saved at a = 0.1, but the run is at a = 0.2"),
        ({}, 0.1, lambda state: state[:-9], "cut off"),
        ({}, 0.1, lambda state: state[:500] + b"\x55" + state[501:], "damaged"),
        ({}, 0.1, lambda state: b"", "cut off"),
    ],
)
def test_wrong_state_is_refused(other, time, damage, words):
    mesh = new_mesh()
    mesh.update(0.1, np.ones(mesh.bin_count))
    with pytest.raises(pse.InputError, match=words):
        new_mesh(**other).load(time, damage(mesh.save(0.1)))


def test_bad_updates_are_refused():
    mesh = new_mesh()
    with pytest.raises(pse.InputError, match="before the first update"):
        mesh.evaluate(0.1, 1.0)
    mesh.update(0.1, np.ones(mesh.bin_count))
    for a, power, words in [
        (0.05, 1.0, "backwards"),
        (0.2, np.nan, "power is nan"),
        (0.2, -1.0, "power is -1"),
    ]:
        with pytest.raises(pse.InputError, match=words):
            mesh.update(a, np.full(mesh.bin_count, power))

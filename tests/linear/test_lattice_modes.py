"""The lattice's modes against direct sums and the closed form in a matter-only universe."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erfc

import pysupereasy as pse
from pysupereasy.linear.lattice_modes import lattice_modes
from pysupereasy.linear.native import create, ffi, lib, pointer

from ..models import model

SIDE = 32
WAVES = [(1, 0, 0), (8, 0, 0), (5, 5, 5), (3, -7, 2), (11, 11, 0), (0, 15, 1), (9, 9, 9)]


def ewald_matrix(n, alpha=1.6):
    """With both sums, and another split than the library's. The spacing is 1."""
    k, total = 2 * np.pi * np.array(n) / SIDE, np.zeros((3, 3))
    for site in map(np.array, itertools.product(range(-4, 5), repeat=3)):
        for sign, wave in [(1, k + 2 * np.pi * site), (-1, 2 * np.pi * site)]:
            if square := wave @ wave:
                total += sign * np.outer(wave, wave) / square * np.exp(-square / (4 * alpha**2))
        if r := np.linalg.norm(site):
            gauss = 2 * alpha / np.sqrt(np.pi) * np.exp(-((alpha * r) ** 2))
            across = erfc(alpha * r) / r**3 + gauss / r**2
            tidal = (3 * across + 2 * alpha**2 * gauss) * np.outer(site, site) / r**2
            total += (tidal - across * np.eye(3)) * (1 - np.cos(k @ site)) / (4 * np.pi)
    return total


def longitudinal(n):
    values, vectors = np.linalg.eigh(ewald_matrix(n))
    nearest = np.abs(np.array(n) @ vectors).argmax()
    return values[nearest], vectors[:, nearest]


@pytest.fixture(scope="module")
def response():
    return pse.Response.from_model(model("nu465"))


@pytest.mark.parametrize("n", WAVES)
def test_dynamical_matrix_is_ewalds(response, n):
    lattice = create("lattice", lib.pse_lattice_create, response.handle, 100.0, SIDE, 0.04, 1.0)
    matrix = np.empty((3, 3))
    lib.pse_lattice_matrix(lattice, ffi.new("int[]", n), pointer(matrix))
    assert matrix == pytest.approx(ewald_matrix(n), abs=1.5e-4)  # it is interpolated


@pytest.mark.parametrize("n", WAVES)
def test_corrected_mode_ends_with_the_fluids_density(response, n):
    """Integrates the three components with hot matter and the real background."""
    n, spacing, first, target = np.abs(n), 8.0, 0.04, 0.7
    modes = lattice_modes(response, spacing, SIDE, first, target, on_mesh=False)
    unit, k = n / np.linalg.norm(n), 2 * np.pi * np.linalg.norm(n) / (spacing * SIDE)
    ln_a = np.linspace(np.log(first), np.log(target), 60)
    fluid, matrix = response.solve(np.expm1(-ln_a), k), ewald_matrix(n)

    def rates(time, state):
        a, g_tilde = np.exp(time), np.interp(time, ln_a, fluid.g_tilde[:, 0])
        force = (matrix + (g_tilde - 1) * np.outer(unit, unit)) @ state[:3]
        clock = a**2 * response.expansion_rate(a)[0]
        return np.r_[state[3:], 1.5 * response.Omega_cb * a * force] / clock

    shift = unit * [weight[tuple(n)] for weight in modes.weights]
    rate = fluid.growth_rate_cb[0, 0] * modes.rate[tuple(n)]
    start = np.r_[shift, shift * rate * first**2 * response.expansion_rate(first)[0]]
    end = solve_ivp(rates, ln_a[[0, -1]], start, rtol=1e-8, atol=1e-12).y[:3, -1]
    assert end @ unit == pytest.approx(fluid.growth_cb[-1, 0] / fluid.growth_cb[0, 0], rel=1e-3)
    assert abs(end @ longitudinal(n)[1]) == pytest.approx(np.linalg.norm(end), rel=1e-4)

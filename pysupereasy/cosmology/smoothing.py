"""A smooth distribution that gravity cannot tell from a rough or a discrete one.

CLASS differentiates f at a few momenta, so kinks and single flows defeat it. But gravity feels only
smooth averages over q: the number, the energy, and the response at each k. So the distribution is
blurred, and then tilted by the least change (in relative entropy) that restores those averages.
"""

from collections.abc import Iterator

import numpy as np

from ..support.arrays import Array

_WIDTHS = (0.5, 0.3, 0.15, 0.07, 0.035)  # in ln q
_TOLERANCE = 2e-4  # on the mean momentum, and on δ_hdm/δ_m at any k
_RIDGE = 1e-7  # keeps the tilt gentle, as the averages nearly depend on each other


def _averaged(q: Array, scales: Array) -> Array:
    """As [average, q], for q in units of its mean."""
    x = np.outer(scales, q)
    return np.vstack([np.ones_like(q), q, 1 / (1 + x + x**2)])


def _blurred(grid: Array, q: Array, share: Array, width: float) -> Array:
    """Shares on the grid. The kernel is a gamma distribution: it keeps the mean, and falls fast."""
    index = np.searchsorted(grid[::8], q)  # a fine quadrature has far more nodes than matter here
    mass = np.bincount(index, share)
    centres = np.bincount(index, share * q)[mass > 0] / mass[mass > 0]
    ratio = np.outer(1 / centres, grid)
    kernel = np.exp((np.log(ratio) - ratio + 1) / width**2)
    return np.asarray(mass[mass > 0] @ kernel)


def _tilted(prior: Array, averaged: Array, wanted: Array) -> Array:
    """Newton's method on the convex dual, with steps halved until it falls."""

    def dual(tilt: Array) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            return float(prior @ np.exp(tilt @ averaged) - tilt @ wanted + _RIDGE * tilt @ tilt / 2)

    tilt = np.zeros(wanted.size)
    for _ in range(100):
        share = prior * np.exp(tilt @ averaged)
        gradient = averaged @ share - wanted + _RIDGE * tilt
        if np.abs(gradient).max() < 1e-8:
            break
        step = np.linalg.solve(averaged * share @ averaged.T + _RIDGE * np.eye(tilt.size), gradient)
        start = dual(tilt)
        while not dual(tilt - step) <= start:
            step /= 2
        tilt -= step
    return np.asarray(prior * np.exp(tilt @ averaged))


def smooth_equivalents(q: Array, weight: Array, grid: Array) -> Iterator[Array]:
    """f0 on a grid that is even in ln q, smoothest first. `weight` is 4π q² f0 dq at q."""
    share = weight / weight.sum()
    mean = share @ q
    fitted, checked = np.geomspace(0.03, 100, 12), np.geomspace(0.01, 1000, 40)
    for width in _WIDTHS:
        prior = _blurred(grid, q, share, width)
        wanted = _averaged(q / mean, fitted) @ share
        found = _tilted(prior / prior.sum(), _averaged(grid / mean, fitted), wanted)
        found /= found.sum()
        error = _averaged(grid / mean, checked) @ found - _averaged(q / mean, checked) @ share
        if np.abs(error).max() < _TOLERANCE:
            yield weight.sum() * found / (4 * np.pi * grid**3 * np.log(grid[1] / grid[0]))

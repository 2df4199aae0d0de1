"""The linear solution at one redshift on any number of k, by splines through a few."""

import numpy as np

from ..support.arrays import Array
from .response import Response


def spline(x: Array, y: Array, at: Array) -> Array:
    """The not-a-knot cubic through 4 to a few hundred nodes with rising x, and NaN outside them.

    SciPy has the same, but to load that would take a third of the time of `make-params`.
    """
    width, inner = np.diff(x), np.arange(1, x.size - 1)
    system = np.zeros((x.size, x.size))  # for the second derivatives
    system[inner, inner - 1], system[inner, inner + 1] = width[:-1], width[1:]
    system[inner, inner] = 2 * (width[:-1] + width[1:])
    system[0, :3] = width[1], -width[0] - width[1], width[0]
    system[-1, -3:] = width[-1], -width[-2] - width[-1], width[-2]
    bend = np.linalg.solve(system, np.r_[0, 6 * np.diff(np.diff(y) / width), 0])
    i = np.searchsorted(x[1:-1], at)
    t = (at - x[i]) / width[i]
    sag = width[i] ** 2 / 6 * t * (1 - t) * ((2 - t) * bend[i] + (1 + t) * bend[i + 1])
    return np.where((at >= x[0]) & (at <= x[-1]), y[i] + t * (y[i + 1] - y[i]) - sag, np.nan)


class SmoothSolution:
    """Solved on enough nodes over the range of `k` for any growth or response."""

    def __init__(self, response: Response, z: float, k: Array) -> None:
        self.nodes = response.solve(
            z, np.geomspace(k[0], k[-1], int(24 * np.log10(k[-1] / k[0])) + 4)
        )

    def at(self, quantity: str, k: Array) -> Array:
        """An attribute of LinearSolution. It is NaN outside the range."""
        return spline(np.log(self.nodes.k), getattr(self.nodes, quantity)[0], np.log(k))

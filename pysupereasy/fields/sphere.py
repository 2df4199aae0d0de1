"""HEALPix maps in RING order, and their multipoles, on all cores."""

from importlib import import_module
from typing import Any

import numpy as np

from ..forces.threads import in_pieces, thread_count
from ..particles.fourier import Grid, Modes
from ..support.arrays import Array
from ..support.errors import InputError

_COARSE_NSIDE = 256


def _load(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"maps need {name}: pip install 'pysupereasy[maps]'") from None


def load_healpy() -> Any:
    return _load("healpy")


class Harmonics:
    """Transforms up to l = 3 Nside − 1, with the modes in healpy's order."""

    def __init__(self, nside: int) -> None:
        ducc = _load("ducc0")
        self._sht, self._count = ducc.sht, 3 * nside
        self._iterations = 3 if nside <= _COARSE_NSIDE else 0
        self._layout = ducc.healpix.Healpix_Base(nside, "RING").sht_info()
        self._layout.update(lmax=self._count - 1, spin=0, nthreads=thread_count())

    def _sums(self, values: Array) -> Modes:
        modes: Modes = self._sht.adjoint_synthesis(map=values[None], **self._layout)[0]
        modes *= 4 * np.pi / values.size
        return modes

    def modes(self, values: Array) -> Modes:
        """A sum over pixels. Coarse ones make a poor quadrature, which iteration mends."""
        modes = self._sums(values)
        for _ in range(self._iterations):
            modes += self._sums(values - self.values(modes))
        return modes

    def values(self, modes: Modes) -> Array:
        return np.asarray(self._sht.synthesis(alm=modes[None], **self._layout)[0])

    def zeros(self) -> Modes:
        return np.zeros(self._count * (self._count + 1) // 2, complex)

    def add(self, total: Modes, modes: Modes, factor: Array) -> None:
        """total += factor[l] × modes."""

        def add(orders: slice) -> None:
            for m in range(orders.start, orders.stop):
                start = m * (2 * self._count - 1 - m) // 2
                own = slice(start + m, start + self._count)
                total[own] += factor[m:] * modes[own]

        in_pieces(self._count, add, 256)


def coarsened(values: Grid, nside: int) -> Array:
    """The means in the pixels of a lower Nside. Both are powers of two."""
    healpy, means = load_healpy(), np.empty(12 * nside**2)
    fine, each = healpy.get_nside(values), values.size // means.size

    def average(piece: slice) -> None:
        within = healpy.nest2ring(fine, np.arange(each * piece.start, each * piece.stop))
        means[piece] = values[within].reshape(-1, each).mean(axis=1, dtype=float)

    in_pieces(means.size, average, max(2**16 // each, 1))
    return np.asarray(healpy.reorder(means, n2r=True))

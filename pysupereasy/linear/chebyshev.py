"""Smooth functions of k on a long list, from their values at a few Chebyshev nodes in ln k."""

import math
from collections.abc import Callable

import numpy as np

from ..support.arrays import Array

_PER_DECADE = 4.5
_BLOCK = 8  # the solver takes this many k at the cost of one
_TAIL = 6  # the last coefficients, whose sum stands for the error
_MOST_NODES = 256
_CHUNK = 4096  # of k, to bound the memory
_WIDEST = 1e-9, 1e9  # h/Mpc


def _polynomials(angles: Array, count: int) -> Array:
    """T_n(cos θ), as [n, θ]."""
    return np.asarray(np.cos(np.outer(np.arange(count), angles)))


def interpolated(function: Callable[[Array], Array], k: Array, tolerance: Array) -> Array | None:
    """`function(k)`, which is [..., k], or None if it is better called with all of `k`.

    The nodes are doubled until the series has fallen to `tolerance`, which is [...].
    """
    if k.size < 4 * _BLOCK or not _WIDEST[0] <= k.min() < k.max() <= _WIDEST[1]:
        return None
    ln_k = np.log(k)
    middle, half = (ln_k.max() + ln_k.min()) / 2, np.ptp(ln_k) / 2
    count = _BLOCK * max(2, math.ceil(_PER_DECADE * 2 * half / math.log(10) / _BLOCK))
    while half > 0 and count <= min(k.size / 2, _MOST_NODES):
        angles = np.pi * (np.arange(count) + 0.5) / count
        values = function(np.exp(middle + half * np.cos(angles)))
        if not np.isfinite(values).all():
            break
        series = 2 / count * values @ _polynomials(angles, count).T
        series[..., 0] /= 2
        if (np.abs(series[..., -_TAIL:]).sum(axis=-1) < tolerance).all():
            wanted = np.arccos(((ln_k - middle) / half).clip(-1, 1))
            parts = (wanted[first : first + _CHUNK] for first in range(0, k.size, _CHUNK))
            return np.concatenate([series @ _polynomials(part, count) for part in parts], axis=-1)
        count *= 2
    return None

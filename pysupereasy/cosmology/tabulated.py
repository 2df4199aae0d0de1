"""A distribution from a user's table: checked, interpolated and continued past its ends."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.text_input import read_pair
from .distributions import Distribution, thermal

_MOMENTUM_NAMES = {"q", "p", "p/t", "momentum"}


def read_distribution_rows(path: Path, columns: Sequence[int] | None = None) -> tuple[Array, Array]:
    """Rising q, and f."""
    rows = read_pair(path, columns)
    swapped = len(rows.header) == 2 and rows.header[1].lower() in _MOMENTUM_NAMES
    if swapped and columns:
        raise InputError(f"{path}: columns names q, then f, but column {columns[1]} is headed q")
    q, f = rows.values.T[::-1] if swapped else rows.values.T
    lines = np.array(rows.lines)
    for name, column in [("q", q), ("f", f)]:
        bad = (column < 0) | (column > 1e100)
        if bad.any():
            problem = "negative" if column[bad][0] < 0 else "too large"
            raise InputError(
                f"{path}, line {lines[bad][0]}: {name} = {column[bad][0]:g} is {problem}"
            )
    q, f = np.where(q < 1e-30, 0, q), np.where(f < 1e-150, 0, f)  # these would underflow later
    fresh = np.r_[True, (np.diff(q) != 0) | (np.diff(f) != 0)]
    q, f, lines = q[fresh], f[fresh], lines[fresh]
    if q.size < 4:
        raise InputError(f"{path} has {q.size} distinct rows, but a distribution needs at least 4")
    direction = 1 if q[-1] > q[0] else -1
    disorder = direction * np.diff(q) <= 1e-13 * q[1:]
    if disorder.any():
        raise InputError(
            f"{path}, line {lines[1:][disorder][0]}: q = {q[1:][disorder][0]:g} repeats or is out "
            "of order; q must rise, or fall, throughout"
        )
    return q[::direction], f[::direction]


def _interpolate(q: Array, f: Array, name: str) -> Distribution:
    from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator

    knee = q[q > 0][0]  # the coordinate is linear below it and logarithmic above
    x = np.arcsinh(q / knee)
    positive = bool((f > 0).all())
    y = np.log(f) if positive else f
    # A spline's slopes where the data are smooth; a monotone cubic's where a spline would ring.
    safe, slope = PchipInterpolator(x, y)(x, 1), CubicSpline(x, y)(x, 1)
    inside = CubicHermiteSpline(x, y, np.where(abs(slope - safe) <= 0.3 * abs(safe), slope, safe))

    decay = np.log(f[-2] / f[-1]) / (q[-1] - q[-2]) if f[-2] > f[-1] > 0 else np.inf
    power = np.log(f[1] / f[0]) / np.log(q[1] / q[0]) if min(q[0], f[0], f[1]) > 0 else 0.0
    if power > -0.9 or (power < -1.2 and q[0] > 0.1):  # not a divergence such as a boson's 1/q
        power = 0.0

    def function(at: Array) -> Array:
        values = inside(np.arcsinh(np.clip(at, q[0], q[-1]) / knee))
        values = np.exp(values) if positive else np.maximum(values, 0)
        values = np.where(at < q[0], f[0] * (at / knee) ** power, values)
        tail = f[-1] * np.exp(-decay * (at - q[-1]))
        return np.asarray(np.where(at > q[-1], tail, values))

    return Distribution(function, name, knots=q)


def from_rows(q: Array, f: Array, name: str) -> Distribution:
    content = f * q**3
    if not content.any():
        raise InputError(f"{name}: f is zero in every row")
    last = np.flatnonzero(f)[-1]
    if last >= 3 and content[last] < 1e-8 * content.max():  # the tail merely underflows
        q, f = q[: last + 1], f[: last + 1]
    distribution = _interpolate(q, f, name)
    nodes, weight = distribution.quadrature()
    flat_end = f[-1] >= f[-2] and f[-1] * q[-1] ** 3 > 1e-6 * content.max()
    if flat_end or weight[nodes > q[-1]].sum() > 1e-3 * weight.sum():
        raise InputError(
            f"{name}: the table is cut off at q = {q[-1]:g}, where it still holds mass; extend "
            "it, or end it with f = 0 if the edge is real (the columns are q, then f)"
        )
    if weight[nodes < q[0]].sum() > 1e-2 * weight.sum():
        raise InputError(
            f"{name}: the table begins at q = {q[0]:g}, and over 1 % of its mass would lie below; "
            "extend it, or begin it with f = 0 if the edge is real"
        )
    return distribution


def load_distribution(
    path: Path, scale: float | None, columns: Sequence[int] | None = None
) -> Distribution:
    """A stated `scale` multiplies f, and vouches for its normalisation and its unit of q."""
    q, f = read_distribution_rows(path, columns)
    distribution = from_rows(q, f * (1.0 if scale is None else scale), str(path))
    mean = distribution.moment(1) / distribution.moment(0)
    if scale is None and not 0.02 < mean < 100:
        raise InputError(
            f"{path}: the mean of q = p/T is {mean:.3g}, where a thermal relic has about 3. The "
            "columns are q, then f, and q has no unit; if it is right set scale = 1"
        )
    families = distribution.moment(0) / thermal("fermi-dirac", 2).moment(0)
    advice = (
        f"{path} holds {families:.3g} times the particles of one neutrino family, whose f is "
        "2/(2π)³/(e^q + 1). If it is off by (2π)³ set scale = {}; if it is right set scale = 1"
    )
    if scale is None and families > 30:
        raise InputError(advice.replace("{}", "0.00403144"))
    if scale is None and 0.4 < families * (2 * np.pi) ** 3 < 3.5:
        warn(advice.replace("{}", "248.05"))
    return distribution

"""Fields on a periodic grid, and random numbers that depend on nothing but their place."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..linear.native import ffi, lib, pointer
from ..support.arrays import Array
from ..support.progress import track

Modes = NDArray[np.complexfloating[Any, Any]]
Grid = NDArray[np.float32]
Integers = NDArray[np.integer[Any]]


def uniform(seed: int, stream: int, place: Integers) -> Array:
    """A number in (0, 1) for each place, whatever the order, chunking or NumPy version."""
    places, numbers = np.ascontiguousarray(place, np.uint64), np.empty(place.shape)
    given = places.size, ffi.from_buffer("uint64_t[]", places), pointer(numbers)
    lib.pse_box_uniform(seed, stream, *given)
    return numbers


class FourierGrid:
    """`side`³ sites from the origin. Modes are Fourier coefficients: δ(x) = Σ δ_k exp(ikx)."""

    def __init__(self, side: int, box_Mpc_h: float) -> None:
        self.side, self.box_Mpc_h = side, box_Mpc_h
        self.k_fundamental = 2 * np.pi / box_Mpc_h
        full = np.rint(np.fft.fftfreq(side, 1 / side)).astype(np.int32)
        self.n = (
            full[:, None, None],
            full[None, :, None],
            np.arange(side // 2 + 1, dtype=np.int32)[None, None],
        )

    @cached_property
    def n2(self) -> Integers:
        return np.asarray(self.n[0] ** 2 + self.n[1] ** 2 + self.n[2] ** 2)

    def planes_of_n2(self) -> Iterator[Integers]:
        """For each x in turn, which spares the memory of `n2`."""
        across = self.n[1][0] ** 2 + self.n[2][0] ** 2
        return (across + x**2 for x in self.n[0].ravel())

    def k_by_n2(self) -> Array:
        return self.k_fundamental * np.sqrt(np.arange(3 * (self.side // 2) ** 2 + 1))

    def shells(self, function: Callable[[Array], Array], limit: int) -> Array:
        """function(k) by n², and zero at k = 0 and outside the sphere |n| < limit."""
        values = np.zeros(3 * (self.side // 2) ** 2 + 1)
        values[1 : limit**2] = function(self.k_fundamental * np.sqrt(np.arange(1, limit**2)))
        return values

    def mirrored(self, octant: Array) -> Array:
        """A value for each mode, from those by the sizes of n's components."""
        sizes = np.abs(self.n[0].ravel())
        return np.asarray(octant[sizes][:, sizes])

    def field(self, modes: Modes, shells: Array, *axes: int) -> Array:
        """The real field of modes × shells[n²], differentiated along each of `axes`."""
        product = modes * shells[self.n2]
        for axis in axes:
            product *= 1j * self.k_fundamental * self.n[axis]
        shape = (self.side,) * 3
        field: Array = scipy.fft.irfftn(
            product, shape, norm="forward", overwrite_x=True, workers=-1
        )
        return field

    def into_field(self, modes: Modes) -> Grid:
        """The real field of modes in single precision, in their memory."""
        side = self.side
        for y in track(range(side), "transform"):
            modes[:, y] = scipy.fft.ifft(modes[:, y], axis=0, norm="forward", workers=-1)
        field = modes.reshape(-1).view(np.float32)[: side**3].reshape(side, side, side)
        for x in track(range(side), "transform"):  # a plane ends before the next one's modes begin
            field[x] = scipy.fft.irfft2(modes[x], (side, side), norm="forward", workers=-1)
        return field

    def modes(self, field: Array) -> Modes:
        modes: Modes = scipy.fft.rfftn(field, norm="forward", workers=-1)
        return modes

    def random_modes(self, seed: int, amplitude: Array, fixed: bool, paired: bool) -> Modes:
        """Modes of r.m.s. amplitude[n²]. A mode has the same phase on grids of any size."""
        modes = np.empty(self.n2.shape, dtype=np.complex128)
        y, z = (n[0].astype(np.int64) for n in self.n[1:])
        for plane, x in enumerate(self.n[0].ravel().tolist()):
            sign = np.where(
                (z == 0) & ((y < 0) | ((y == 0) & (x < 0))), -1, 1
            )  # of the conjugate pair
            place = (sign * x + 2**19) << 40 | (sign * y + 2**19) << 20 | z
            size = amplitude[self.n2[plane]] * (-1 if paired else 1)
            if not fixed:
                size = size * np.sqrt(-np.log(uniform(seed, 1, place)))
            modes[plane] = size * np.exp(2j * np.pi * sign * uniform(seed, 0, place))
        return modes

    def resample(self, modes: Modes) -> Modes:
        """The modes of another grid that this one has too."""
        half = min(self.side, modes.shape[0]) // 2
        shared = np.r_[0:half, 1 - half : 0]
        index = np.ix_(shared, shared, np.arange(half))
        result = np.zeros(self.n2.shape, dtype=np.complex128)
        result[index] = modes[index]
        return result

    def sites(self, index: Integers) -> Array:
        """The positions of sites, counted with z fastest."""
        whole = np.stack(np.unravel_index(index, (self.side,) * 3), axis=1)
        return np.asarray(whole * (self.box_Mpc_h / self.side))

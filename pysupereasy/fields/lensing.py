"""Distances, sources, and the weight of matter in the Born convergence."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline, make_interp_spline

from ..runs.run import Run
from ..support.arrays import Array, brief_repr, vector
from ..support.constants import LIGHT_KM_S
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.text_input import read_rows
from .assignment import Grid

HUBBLE_MPC_H = LIGHT_KM_S / 100
_FARTHEST_Z = 999.0
Source = float | PathLike | tuple[ArrayLike, ArrayLike]


@dataclass(frozen=True, eq=False)
class Convergence:
    """The Born convergence of all matter.

    Attributes:
        kappa: As [pixel] in HEALPix's RING order, or as [x, y] on a flat square.
        source: The sources, in words.
        mean_z: Their mean redshift.
        side_deg: The square's side in degrees, or None for the whole sky.
    """

    kappa: Grid
    source: str
    mean_z: float
    side_deg: float | None

    def __repr__(self) -> str:
        return f"Convergence({self.source!r}, shape={self.kappa.shape}, side_deg={self.side_deg})"


class Distances:
    """Comoving, in Mpc/h, from an observer at z = 0."""

    def __init__(self, run: Run) -> None:
        self._Omega_k = run.universe.cosmology.Omega_k
        ln_1z = np.linspace(0, np.log1p(_FARTHEST_Z), 1500)
        rate = run.table.response.expansion_rate(np.exp(-ln_1z))
        self._radial = CubicSpline(ln_1z, HUBBLE_MPC_H * np.exp(ln_1z) / rate).antiderivative()
        self._ln_1z = CubicSpline(self._radial(ln_1z), ln_1z)

    def radial(self, a: ArrayLike) -> Array:
        return np.asarray(self._radial(-np.log(a)))

    def scale_factor(self, chi: ArrayLike) -> Array:
        return np.asarray(np.exp(-self._ln_1z(chi)))

    def transverse(self, chi: Array) -> Array:
        if self._Omega_k == 0:
            return chi
        radius = HUBBLE_MPC_H / np.sqrt(abs(self._Omega_k))
        return np.asarray(radius * (np.sinh if self._Omega_k > 0 else np.sin)(chi / radius))


@dataclass(frozen=True, eq=False)
class Sources:
    """Rising redshifts, and the share of the sources at each."""

    z: Array
    share: Array
    name: str

    __repr__ = brief_repr

    @classmethod
    def of(cls, source: Source) -> "Sources":
        if isinstance(source, str | os.PathLike):
            rows = read_rows(source, 2)
            places = [f"{source}, line {line}" for line in rows.lines]
            z, density = rows.values.T
            return cls._tabulated(z, density, places, f"n(z) of {Path(source).name}")
        if isinstance(source, tuple | list | np.ndarray):
            columns = [vector(column, "n(z)") for column in source]
            if len(columns) != 2 or not 1 < columns[0].size == columns[1].size:
                raise InputError("n(z) must be a pair of arrays of one length, z and n")
            places = [f"n(z), entry {index}" for index in range(columns[0].size)]
            return cls._tabulated(columns[0], columns[1], places, "n(z)")
        if not 1e-3 <= source <= _FARTHEST_Z:
            raise InputError(f"a source's redshift must be from 0.001 to 999, but is {source:g}")
        return cls(np.array([float(source)]), np.ones(1), f"z = {source:g}")

    @classmethod
    def _tabulated(cls, z: Array, density: Array, places: list[str], name: str) -> "Sources":
        """Linear between the rows."""
        for valid, rule in [
            ((z >= 0) & (z <= _FARTHEST_Z), "z, the first column, must be from 0 to 999"),
            (np.r_[True, z[1:] > z[:-1]], "z, the first column, must rise"),
            ((density >= 0) & np.isfinite(density), "n(z) must be finite and not negative"),
        ]:
            if not valid.all():
                raise InputError(f"{places[int(valid.argmin())]}: {rule}")
        filled = np.flatnonzero(density)
        if z.size < 2 or not filled.size:
            raise InputError(f"{places[-1]}: n(z) needs two rows or more, and a value above 0")
        edges = np.linspace(z[max(filled[0] - 1, 0)], z[min(filled[-1] + 1, z.size - 1)], 2001)
        below = make_interp_spline(z, density / density.max(), k=1).antiderivative()(edges)
        share = np.diff(below)
        return cls((edges[1:] + edges[:-1]) / 2, share / share.sum(), name)

    @property
    def mean_z(self) -> float:
        return float(self.share @ self.z)


class Kernel:
    """W in κ = ∫ W δ_m dχ. `reach` is the distance of all but a thousandth of the sources."""

    def __init__(self, run: Run, sources: Sources) -> None:
        self.sources, self.distances = sources, Distances(run)
        far, across = self.distances.radial(1 / (1 + sources.z)), self.distances.transverse
        if across(far).min() <= 0:
            raise InputError(f"sources of {sources.name} lie past this closed universe's antipode")
        self.reach = float(far[np.searchsorted(np.cumsum(sources.share), 0.999)])
        self._end = float(far[-1])
        chi = np.linspace(0, self._end, 1000)
        efficiency = across(np.maximum(far - chi[:, None], 0)) @ (sources.share / across(far))
        strength = 1.5 * run.table.response.Omega_m / HUBBLE_MPC_H**2
        weight = strength * across(chi) * efficiency / self.distances.scale_factor(chi)
        self._integral = CubicSpline(chi, weight).antiderivative()

    def between(self, edges: ArrayLike) -> Array:
        """∫ W dχ from each of the rising distances to the next."""
        return vector(np.diff(self._integral(np.clip(vector(edges), 0, self._end))))

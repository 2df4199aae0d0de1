"""Spectra in fine bins, free of any hot particles' shot noise."""

from dataclasses import dataclass, replace

import numpy as np

from ..matter.hot import HotMatter
from ..particles.density import Shells, density_modes
from ..particles.fourier import FourierGrid
from ..particles.sets import Frame
from ..setup.resolution import fitting_mesh
from ..support.arrays import Array

LARGEST_MESH = 512


@dataclass(frozen=True, eq=False)
class FineSpectrum:
    a: float
    box_Mpc_h: float
    mesh: int
    columns: dict[str, Array]
    reach: float = np.inf  # of the bins that are free of a lattice's images, in cycles a cell


def composed(hot: HotMatter, raw: FineSpectrum) -> FineSpectrum:
    """The spectra of matter, from those of the particles and the response."""
    measured = raw.columns
    columns = {name: measured[name] for name in ("k", "P_cb")} | hot.spectra(raw.a, measured)
    columns |= {name: measured[name] for name in ("modes", "shot_noise")}
    columns["folding"] = np.ones_like(measured["k"])
    columns |= {name: columns.pop(name) for name in hot.last}
    return replace(raw, columns=columns)


def fine_spectrum(hot: HotMatter, frame: Frame, most_cells: int = 0) -> FineSpectrum:
    """On the run's mesh, or on a coarser one of `most_cells`, which is near 512 by default."""
    simulation = hot.setup.simulation
    cells = min(simulation.mesh, most_cells or fitting_mesh(simulation.particles, LARGEST_MESH))
    shells = Shells(FourierGrid(cells, simulation.box_Mpc_h))
    cold, noise, _ = density_modes(shells.grid, hot.cold_sets(frame), simulation.particles)
    columns = {"k": shells.k, "modes": shells.modes, "P_cb": shells.power(cold, cold)}
    columns |= {"shot_noise": np.full_like(shells.k, noise), **hot.measured(frame, shells, cold)}
    return composed(hot, FineSpectrum(frame.a, simulation.box_Mpc_h, cells, columns))

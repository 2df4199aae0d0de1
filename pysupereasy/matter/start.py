"""Which kind a run's hot matter is, and all its matter at the start."""

from dataclasses import replace

from ..forces.base import Force
from ..particles.density import density_modes
from ..particles.fourier import FourierGrid
from ..particles.sets import Frame
from ..setup.plan import Setup
from ..support.errors import InputError
from .cold import cold_particles
from .hot import HotMatter
from .hot_particles import HotParticles
from .markers import HotMarkers


def hot_matter(setup: Setup) -> HotMatter:
    return (HotMarkers if setup.markers else HotParticles if setup.converted else HotMatter)(setup)


def first_frame(force: Force, hot: HotMatter) -> Frame:
    frame = hot.start()
    return replace(frame, sets=[cold_particles(force), *frame.sets])


def converted_frame(hot: HotMatter, after: Setup, frame: Frame) -> Frame:
    """The start of the run that goes on from `frame` with the slow flows as particles."""
    if [particles.type for particles in frame.sets] != [1]:
        raise InputError(
            f"{frame.name} has particles other than type 1, which convert cannot carry over"
        )
    simulation, particles = after.simulation, HotParticles(after)
    cold = density_modes(FourierGrid(simulation.particles, simulation.box_Mpc_h), frame.sets)
    added = particles.taken_from(hot.mesh_at(frame), lambda: particles.grid.resample(cold.modes))
    return replace(added, sets=[*frame.sets, *added.sets])

"""The built-in box as an object that you step."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..cosmology.model_file import as_model
from ..forces.choice import box_force, require_step
from ..matter.start import converted_frame, first_frame, hot_matter
from ..measure.binning import Binning, Spectrum, rebin, spectrum_of
from ..measure.fine import fine_spectrum
from ..measure.grids import Grids, grid_side, grids_of
from ..measure.halos import Halos, find_halos
from ..measure.trust import Trust
from ..particles.sets import Frame
from ..schema.model import Model
from ..setup.plan import Setup, continued, redshift, require_size, set_up
from ..support import limits
from ..support.arrays import Array, scalar
from ..support.constants import BOX_STEP
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.progress import track
from .stepper import Stepper


class Box:
    """A simulation in memory. It writes no file, and gives the numbers that `simulate` would.

    It stops at each of the model's outputs, and converts slow flows at `hybrid.redshift`.

    Args:
        model: A model with a `simulation` section, its file, or an opened `Run`.
        step: The longest step in ln a. `reference` halves it, and late steps may be shorter.
        start: For `simulate`: the particles to go on from.
        version: For `simulate`: that of the box which made them.
    """

    def __init__(
        self,
        model: Model | PathLike | Setup,
        *,
        step: float = BOX_STEP,
        start: Frame | None = None,
        version: int | None = None,
    ) -> None:
        self._step, self._version = require_step(step), version
        given = model.model if isinstance(model, Setup) else as_model(model)
        require_size(given, limits.BOX_PARTICLES, "the built-in box", hot=True)
        setup = model if isinstance(model, Setup) else set_up(given)
        self._times: list[float] = []  # of the steps that are left until the next stop
        force, hot = box_force(setup, self._step, version), hot_matter(setup)
        self.stepper = Stepper(force, hot, start or first_frame(force, hot))

    def __repr__(self) -> str:
        side, count = self.stepper.mesh.box_Mpc_h, self.stepper.mesh.particles
        return f"Box(z={self.z:.4g}, box_Mpc_h={side:g}, particles={count})"

    @property
    def z(self) -> float:
        """The redshift that it has reached."""
        return redshift(self.stepper.a)

    @property
    def positions(self) -> Array:
        """A copy of the cold particles' in comoving Mpc/h, as [particle, axis] in a fixed order."""
        return self.stepper.bodies[0].position.copy()

    @property
    def velocities(self) -> Array:
        """The cold particles' peculiar velocities in km/s, likewise."""
        return self.stepper.velocities()[0] * math.sqrt(self.stepper.a)

    def _convert(self) -> None:
        setup, frame = self.stepper.force.setup, self.stepper.frame()
        after = continued(setup, replace(setup.origin, engine="box"), frame.a)
        start = converted_frame(self.stepper.hot, after, frame)
        self.stepper = Stepper(
            box_force(after, self._step, self._version), hot_matter(after), start
        )

    def steps(self, z: float) -> Iterator[float]:
        """Step towards `z`, and give the redshift after each step. You may stop after any."""
        if not 0 <= (z := scalar(z, "z")) <= self.z + 1e-9 * (1 + self.z):
            raise InputError(f"z must be from 0 to the box's {self.z:.6g}, but is {z:g}")
        return self._steps(1 / (1 + z))

    def _steps(self, last: float) -> Iterator[float]:
        while (later := self.stepper.a * (1 + 1e-9)) < last:
            setup = self.stepper.force.setup
            if setup.slow > setup.converted and later > setup.outputs[-1]:
                self._convert()
                continue
            stop = next((a for a in setup.outputs if later < a < last * (1 + 1e-12)), last)
            if self._times[-1:] != [stop]:
                self._times = self.stepper.force.times(self.stepper.a, stop).tolist()
            self.stepper.step(self._times.pop(0))
            if not self._times:
                self.stepper.synchronise()
            yield self.z

    def advance(self, z: float) -> None:
        """Go on to the redshift `z`."""
        for _ in track(self.steps(z), f"to z = {scalar(z, 'z'):.4g}"):
            pass

    def spectrum(self, bins_per_decade: float = 20, subtract_shot_noise: bool = False) -> Spectrum:
        """The spectra now, as `spectra` gives them."""
        binning = Binning(bins_per_decade, subtract_shot_noise)
        force, hot = self.stepper.force, self.stepper.hot
        fine = fine_spectrum(hot, self.stepper.frame(), 0 if hot.has_own_density else force.cells)
        return spectrum_of(force.setup, fine.a, rebin(Trust(force), fine, binning))

    def halos(self) -> Halos:
        """The cold particles' friends-of-friends groups now."""
        return find_halos(
            self.stepper.force, self.stepper.a, self.stepper.bodies[0], self.velocities
        )

    def grids(self, mesh: int | None = None) -> Grids:
        """δ_cb, δ_hdm and δ_m now, on `mesh` cells a side; by default on the model's mesh."""
        force = self.stepper.force
        return grids_of(Trust(force), self.stepper.frame(), grid_side(force.setup, mesh))

"""The sections [response], [simulation] and [hybrid]."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..support import limits
from .accuracy import CELLS, LEVELS, Accuracy, Level
from .section import Choice, Flag, Interdependent, Many, Number, Section, Whole

Method = Literal["none", "original", "mflr", "generalised"]
Redshift = Annotated[Number, Field(ge=0, le=999)]
Side = Annotated[Whole, Field(ge=8, le=32768)]
_GadgetName = r"[A-Za-z_][A-Za-z0-9_]*"

# The default start, for each least spacing in Mpc/h: the density's r.m.s. on the lattice is then
# near 0.1. A few fixed redshifts give a model and its reference the same start and time steps.
STARTS = {6.0: 15.0, 3.0: 24.0, 1.5: 31.0, 0.6: 49.0, 0.3: 63.0, 0.0: 99.0}
EARLIER_STARTS = (*STARTS.values(), 199.0, 499.0, 999.0)


def _first_start_from(redshift: float) -> float:
    return min(z for z in EARLIER_STARTS if z >= min(redshift, 999))


class ResponseSettings(Section):
    """How the hot matter's response is computed.

    Attributes:
        method: MFLR is exact; the two kinds of SuperEasy are interpolations.
        flows: How many speeds stand for the distribution.
        binning: A Gauss rule fitted to the distribution, or the paper's Gauss-Laguerre bins.
        order: Of generalised SuperEasy, in the hot share.
        angular_nodes: MFLR's directions for each flow.
        k_bins: The most bins in which MFLR follows a simulation.
    """

    method: Annotated[Method, Choice] = "mflr"
    flows: Annotated[Whole, Field(ge=1, le=limits.FLOWS)] = 15
    binning: Annotated[Literal["gauss", "gauss-laguerre"], Choice] = "gauss"
    order: Annotated[Literal[1, 2, "all"], Choice] = 1
    angular_nodes: Annotated[Whole, Field(ge=2, le=64, multiple_of=2)] = 6
    k_bins: Annotated[Whole, Field(ge=8, le=4096)] = 64

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.binning == "gauss-laguerre" and self.flows > 100:
            raise ValueError("binning = 'gauss-laguerre' allows at most 100 flows")
        return self


class Simulation(Interdependent):
    """The box, its initial conditions and its outputs.

    Attributes:
        box_Mpc_h: The side of the periodic cube.
        particles: Cold particles along one side.
        accuracy: Either engine's force, softening and steps, where no other key states them.
        mesh: PM cells along one side. A run takes the nearest size that fits the particles.
        start_redshift: When the run starts; by default from 15 to 99, by the particle spacing.
        output_redshifts: The run ends at the last.
        exact_output_times: Whether Gadget-4 shortens steps to end on each output. By default it
            does so if that adds under a tenth to the steps.
        seed: A seed gives the same phases in every model.
        softening_Mpc_h: Comoving.
        initial_conditions: The order of Lagrangian perturbation theory.
        lattice_correction: Whether the start makes up for the slow growth of a particle lattice.
        lattice_redshift: When that is exact; by default when the particles leave the lattice.
        fixed_amplitudes: Whether each mode has the mean power exactly.
        paired_phases: Whether the sign of every mode is flipped.
        max_step: Gadget-4's longest step in ln a.
        precision: Of Gadget-4's particles and mesh.
        gadget_options: More lines for Config.sh.
        gadget_parameters: Changes to param.txt, in Gadget-4's units.
    """

    box_Mpc_h: Annotated[Number, Field(ge=0.1, le=1e5)]
    particles: Side
    accuracy: Annotated[Level, Choice] = "standard"
    mesh: Side = 8  # until `accuracy` sets it
    start_redshift: Annotated[Number, Field(ge=1, le=999)] = 99.0
    output_redshifts: Annotated[Many[Redshift], Field(min_length=1, max_length=limits.OUTPUTS)] = (
        0.0,
    )
    exact_output_times: Flag | None = None
    seed: Annotated[Whole, Field(ge=1, lt=2**31)] = 1
    softening_Mpc_h: Annotated[Number, Field(gt=0)] | None = None
    initial_conditions: Annotated[Literal["2lpt", "zeldovich"], Choice] = "2lpt"
    lattice_correction: Flag = True
    lattice_redshift: Redshift | None = None
    fixed_amplitudes: Flag = False
    paired_phases: Flag = False
    max_step: Annotated[Number, Field(ge=1e-4, le=0.25)] = 0.02
    precision: Annotated[Literal["double", "single"], Choice] = "double"
    gadget_options: Many[Annotated[str, Field(pattern=rf"^{_GadgetName}(=[0-9.+]+)?$")]] = ()
    gadget_parameters: dict[
        Annotated[str, Field(pattern=rf"^{_GadgetName}$")],
        Annotated[int, Field(strict=True)]
        | Number
        | Annotated[str, Field(pattern=r"^[^\s%#]{1,190}$")],
    ] = Field(default_factory=dict)

    @property
    def spacing_Mpc_h(self) -> float:
        """Between neighbouring cold particles."""
        return self.box_Mpc_h / self.particles

    @property
    def is_zoom(self) -> bool:
        """Whether Gadget-4 gets a second mesh, for a refined region."""
        return any(each.startswith("PLACEHIGHRESREGION") for each in self.gadget_options)

    @property
    def tuning(self) -> Accuracy:
        """The settings of its `accuracy`."""
        return LEVELS[self.accuracy]

    @property
    def softening(self) -> float:
        """`softening_Mpc_h`, or that of its `accuracy`."""
        return self.softening_Mpc_h or self.tuning.softening * self.spacing_Mpc_h

    def starting_by(self, redshift: float) -> Self:
        """A copy whose start is no later than `redshift`, unless the start was stated."""
        if "start_redshift" in self.model_fields_set or redshift <= self.start_redshift:
            return self
        earlier = self.model_copy(update={"start_redshift": _first_start_from(redshift)})
        earlier.model_fields_set.remove("start_redshift")
        return earlier

    def _defaults(self) -> dict[str, Any]:
        usual = next(z for least, z in STARTS.items() if self.spacing_Mpc_h >= least)
        first_order = self.initial_conditions == "zeldovich"  # its transients need longer
        wanted = [
            99.0 if first_order else usual,
            self.lattice_redshift or 0,
            *self.output_redshifts,
        ]
        values = {
            "mesh": min(CELLS, 32768 // self.particles) * self.particles,
            "max_step": self.tuning.max_step,
            "start_redshift": _first_start_from(max(wanted)),
        }
        return {key: value for key, value in values.items() if key not in self.model_fields_set}

    def _check_whole(self) -> None:
        if self.lattice_redshift is not None:
            if not self.lattice_correction:
                raise ValueError("lattice_redshift has no use with lattice_correction = false")
            if self.lattice_redshift > self.start_redshift:
                raise ValueError(
                    f"lattice_redshift = {self.lattice_redshift:g} is before the start_redshift "
                    f"{self.start_redshift:g}"
                )
        if max(self.output_redshifts) > self.start_redshift:
            raise ValueError(
                f"output_redshifts has {max(self.output_redshifts):g}, before the start_redshift "
                f"{self.start_redshift:g}"
            )
        if self.softening_Mpc_h is not None and self.softening_Mpc_h > self.spacing_Mpc_h:
            raise ValueError(
                f"softening_Mpc_h = {self.softening_Mpc_h:g} exceeds the particle spacing of "
                f"{self.spacing_Mpc_h:g} Mpc/h; is it in kpc/h?"
            )


class Hybrid(Section):
    """Hot matter beyond linear response, as markers or particles.

    Attributes:
        max_speed_km_s: Hot matter whose p/m today is above this stays in MFLR. Only markers can do
            without it.
        particles: Along one side, for the markers or each set of hot particles.
        redshift: When to convert flows into particles; by default at the start.
        scheme: δf markers, one set of particles for all slow speeds, or the paper's for each flow.
        pairs: Whether neighbouring particles share a speed and move in opposite directions.
    """

    max_speed_km_s: Annotated[Number, Field(ge=0, le=1e4)] | None = None
    particles: Annotated[Side, Field(multiple_of=2)]
    redshift: Redshift | None = None
    scheme: Annotated[Literal["cut", "flows", "delta-f"], Choice] = "cut"
    pairs: Flag = True

    @property
    def limit_km_s(self) -> float:
        """`max_speed_km_s`, or infinity."""
        return math.inf if self.max_speed_km_s is None else self.max_speed_km_s

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scheme != "delta-f" and self.max_speed_km_s is None:
            raise ValueError(
                f"scheme = '{self.scheme}' needs max_speed_km_s; scheme = 'delta-f' does not"
            )
        if self.scheme == "delta-f" and self.redshift is not None:
            raise ValueError("redshift has no use with 'delta-f', whose markers start with the run")
        if self.scheme == "delta-f" and not self.pairs:
            raise ValueError("pairs has no use with 'delta-f'")
        return self

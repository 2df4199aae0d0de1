"""The model: what a model file may say, checked key by key."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from . import limits

MODEL_VERSION = 1


def choice(value: Any) -> Any:
    """The canonical spelling of a named choice."""
    if not isinstance(value, str):
        return value
    word = value.strip().lower().replace("_", "-").replace(" ", "-").replace("'", "")
    return {"generalized": "generalised", "neutrino": "neutrinos"}.get(word, word)


def _whole(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value.__index__() if hasattr(value, "dtype") and value.dtype.kind in "iu" else value


_Choice = BeforeValidator(choice)
Number = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]
Method = Literal["none", "original", "mflr", "generalised"]
Mass = Annotated[Number, Field(ge=0, le=1e6)]
Temperature = Annotated[Number, Field(ge=1e-4, le=1e3)]
Multiplicity = Annotated[Number, Field(ge=1e-30, le=1e30)]
Redshift = Annotated[Number, Field(ge=0, le=999)]
Side = Annotated[Whole, Field(ge=8, le=32768, multiple_of=2)]
_GadgetName = r"[A-Za-z_][A-Za-z0-9_]*"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some keys changed."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**{**given, **changes})

    def _require_one_of(self, first: str, second: str) -> None:
        if (getattr(self, first) is None) == (getattr(self, second) is None):
            raise ValueError(f"give exactly one of {first} and {second}")


class Cosmology(Section):
    h: Annotated[Number, Field(ge=0.1, le=2)]
    Omega_m: Annotated[Number, Field(ge=0.01, le=1)]
    Omega_b: Annotated[Number, Field(gt=0, le=1)]
    n_s: Annotated[Number, Field(ge=0, le=2)]
    A_s: Annotated[Number, Field(ge=1e-30, le=1e-6)] | None = None
    sigma8: Annotated[Number, Field(ge=1e-10, le=5)] | None = None
    w0: Annotated[Number, Field(ge=-3, le=0)] = -1.0
    wa: Annotated[Number, Field(ge=-5, le=3)] = 0.0
    T_cmb_K: Annotated[Number, Field(ge=1, le=5)] = 2.7255
    N_ur: Annotated[Number, Field(ge=0, le=20)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("A_s", "sigma8")
        if self.Omega_b >= self.Omega_m:
            raise ValueError(f"Omega_b = {self.Omega_b} must be below Omega_m = {self.Omega_m}")
        if self.w0 + self.wa >= 0:
            raise ValueError("w0 + wa must be negative, or dark energy would dominate early on")
        return self


class Neutrinos(Section):
    kind: Literal["neutrinos"] = "neutrinos"
    masses_eV: (
        Annotated[tuple[Mass, ...], Field(min_length=1, max_length=limits.SPECIES)] | None
    ) = None
    sum_mass_eV: Mass | None = None
    ordering: Annotated[Literal["normal", "inverted", "degenerate"], _Choice] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("masses_eV", "sum_mass_eV")
        if (self.sum_mass_eV is None) != (self.ordering is None):
            raise ValueError(
                "sum_mass_eV and ordering (normal, inverted or degenerate) go together"
            )
        return self


class Thermal(Section):
    kind: Literal["fermi-dirac", "bose-einstein"]
    mass_eV: Mass
    temperature_K: Temperature
    dof: Multiplicity


class Table(Section):
    kind: Literal["table"] = "table"
    file: Path
    mass_eV: Mass
    temperature_K: Temperature
    scale: Multiplicity | None = None


class Function(Section):
    """Any distribution, from Python: f(q) is the occupation of each of `dof` states."""

    kind: Literal["function"] = "function"
    f: Callable[..., Any]
    mass_eV: Mass
    temperature_K: Temperature
    dof: Multiplicity


def _canonical_kind(entry: Any) -> Any:
    has_kind = isinstance(entry, dict) and "kind" in entry
    return {**entry, "kind": choice(entry["kind"])} if has_kind else entry


Relic = Annotated[
    Neutrinos | Thermal | Table | Function,
    Field(discriminator="kind"),
    BeforeValidator(_canonical_kind),
]


class ResponseSettings(Section):
    method: Annotated[Method, _Choice] = "mflr"
    flows: Annotated[Whole, Field(ge=1, le=limits.FLOWS)] = 15
    binning: Annotated[Literal["gauss", "gauss-laguerre"], _Choice] = "gauss"
    order: Annotated[Literal[1, 2, "all"], _Choice] = 1
    angular_nodes: Annotated[Whole, Field(ge=2, le=64, multiple_of=2)] = 6
    k_bins: Annotated[Whole, Field(ge=8, le=4096)] = 64

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.binning == "gauss-laguerre" and self.flows > 100:
            raise ValueError("binning = 'gauss-laguerre' allows at most 100 flows")
        return self


class Simulation(Section):
    box_Mpc_h: Annotated[Number, Field(ge=0.1, le=1e5)]
    particles: Side
    mesh: Side
    start_redshift: Annotated[Number, Field(ge=1, le=999)] = 99.0
    output_redshifts: Annotated[
        tuple[Redshift, ...], Field(min_length=1, max_length=limits.OUTPUTS)
    ] = (0.0,)
    exact_output_times: Flag = False
    seed: Annotated[Whole, Field(ge=1, lt=2**31)] = 1
    softening_Mpc_h: Annotated[Number, Field(gt=0)] | None = None
    initial_conditions: Annotated[Literal["2lpt", "zeldovich"], _Choice] = "2lpt"
    fixed_amplitudes: Flag = False
    paired_phases: Flag = False
    max_step: Annotated[Number, Field(ge=1e-4, le=0.25)] = 0.02
    precision: Annotated[Literal["double", "single"], _Choice] = "double"
    gadget_options: tuple[Annotated[str, Field(pattern=rf"^{_GadgetName}(=[0-9.+]+)?$")], ...] = ()
    gadget_parameters: dict[
        Annotated[str, Field(pattern=rf"^{_GadgetName}$")],
        Annotated[int, Field(strict=True)]
        | Number
        | Annotated[str, Field(pattern=r"^[^\s%#]{1,190}$")],
    ] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if max(self.output_redshifts) > self.start_redshift:
            raise ValueError(
                f"output_redshifts has {max(self.output_redshifts):g}, before the start_redshift "
                f"{self.start_redshift:g}"
            )
        if (
            self.softening_Mpc_h is not None
            and self.softening_Mpc_h > self.box_Mpc_h / self.particles
        ):
            raise ValueError(
                f"softening_Mpc_h = {self.softening_Mpc_h:g} exceeds the particle spacing of "
                f"{self.box_Mpc_h / self.particles:g} Mpc/h; is it in kpc/h?"
            )
        return self


class Hybrid(Section):
    max_speed_km_s: Annotated[Number, Field(ge=0, le=1e4)]
    particles: Side
    redshift: Redshift | None = None
    scheme: Annotated[Literal["cut", "flows"], _Choice] = "cut"
    pairs: Flag = True


class Model(Section):
    version: Literal[1] = 1
    cosmology: Cosmology
    hdm: Annotated[tuple[Relic, ...], Field(max_length=limits.SPECIES)] = ()
    response: ResponseSettings = Field(default_factory=ResponseSettings)
    simulation: Simulation | None = None
    hybrid: Hybrid | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.hybrid is None:
            return self
        if self.response.method != "mflr":
            raise ValueError("[hybrid] needs response.method = 'mflr'")
        if self.hybrid.scheme == "cut" and self.response.binning != "gauss":
            raise ValueError("hybrid.scheme = 'cut' needs response.binning = 'gauss'")
        if self.simulation is not None and self.hybrid.redshift is not None:
            last, start = min(self.simulation.output_redshifts), self.simulation.start_redshift
            if not last < self.hybrid.redshift <= start:
                raise ValueError(
                    f"hybrid.redshift = {self.hybrid.redshift:g} must lie between the start at "
                    f"{start:g} and the last output at {last:g}"
                )
        return self

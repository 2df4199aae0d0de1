"""The blocks [[hdm]]: each kind of hot relic."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..support import limits
from .section import Choice, Columns, Many, Number, Section, choice
from .sufficiency import listed

Mass = Annotated[Number, Field(ge=0, le=1e6)]
Temperature = Annotated[Number, Field(ge=1e-4, le=1e3)]
Multiplicity = Annotated[Number, Field(ge=1e-30, le=1e30)]
Radiation = Annotated[Number, Field(ge=1e-12, le=20)]
Share = Annotated[Number, Field(ge=1e-12, le=1)]
_ABUNDANCES = ("temperature_K", "Delta_N_eff", "Omega", "omega", "dark_matter_share")


class Neutrinos(Section):
    """Standard neutrinos, at 0.71611 of the photons' temperature.

    Attributes:
        masses_eV: One mass for each species. Give this, or the next two.
        sum_mass_eV: The sum over three species.
        ordering: How the sum is shared.
    """

    kind: Literal["neutrinos"] = "neutrinos"
    masses_eV: Annotated[Many[Mass], Field(min_length=1, max_length=limits.SPECIES)] | None = None
    sum_mass_eV: Mass | None = None
    ordering: Annotated[Literal["normal", "inverted", "degenerate"], Choice] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("masses_eV", "sum_mass_eV")
        if (self.sum_mass_eV is None) != (self.ordering is None):
            raise ValueError(
                "sum_mass_eV and ordering (normal, inverted or degenerate) go together"
            )
        return self


class Thermal(Section):
    """A relic with a Fermi-Dirac or Bose-Einstein distribution.

    Give its temperature, or one of the four keys that follow it.

    Attributes:
        mass_eV: The particle's mass.
        temperature_K: Today.
        Delta_N_eff: What it adds to N_eff while it is relativistic.
        Omega: Its density in rest mass today, over the critical one.
        omega: The same times h².
        dark_matter_share: Of cold dark matter together with all relics that have this key.
        dof: Its number of states: 2 for one neutrino family.
    """

    kind: Literal["fermi-dirac", "bose-einstein"]
    mass_eV: Mass
    temperature_K: Temperature | None = None
    Delta_N_eff: Radiation | None = None
    Omega: Share | None = None
    omega: Share | None = None
    dark_matter_share: Share | None = None
    dof: Multiplicity

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [key for key in _ABUNDANCES if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError(f"give exactly one of {listed(given or _ABUNDANCES)}")
        if given[0] in _ABUNDANCES[2:] and self.mass_eV < 1e-6:
            raise ValueError(f"{given[0]} needs a mass of 1e-6 eV or more; give Delta_N_eff")
        return self


class Sterile(Section):
    """A sterile neutrino, as Planck defines it.

    Attributes:
        m_eff_eV: 94.1 eV times its Ω h².
        Delta_N_eff: What it adds to N_eff.
        production: A thermal one is colder than the active neutrinos. One from Dodelson and
            Widrow's oscillations has their temperature, and fewer particles.
    """

    kind: Literal["sterile"] = "sterile"
    m_eff_eV: Mass
    Delta_N_eff: Radiation
    production: Annotated[Literal["thermal", "dodelson-widrow"], Choice]


class Table(Section):
    """A relic whose distribution is in a file.

    Attributes:
        file: Rows of q = p/T and f0, where one neutrino family is 2/(2π)³/(e^q + 1).
        mass_eV: The particle's mass.
        temperature_K: The unit of momentum, today.
        scale: A factor on f0. Stating it vouches for the normalisation.
        columns: Those of q and f0, counted from 1, if the file has more than two.
    """

    kind: Literal["table"] = "table"
    file: Path
    mass_eV: Mass
    temperature_K: Temperature
    scale: Multiplicity | None = None
    columns: Columns | None = None


class Streams(Section):
    """A relic given as flows of one momentum each, which are used as they are.

    Attributes:
        mass_eV: The particle's mass.
        momenta_eV: Of each flow today.
        omega: Each flow's Ω h² in rest mass.
    """

    kind: Literal["flows"] = "flows"
    mass_eV: Annotated[Number, Field(ge=1e-6, le=1e6)]
    momenta_eV: Annotated[
        Many[Annotated[Number, Field(ge=1e-12, le=1e3)]],
        Field(min_length=1, max_length=limits.FLOWS),
    ]
    omega: Many[Annotated[Number, Field(ge=1e-100, le=1)]]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.momenta_eV) != len(self.omega):
            raise ValueError(
                f"momenta_eV has {len(self.momenta_eV)} values, but omega has {len(self.omega)}"
            )
        if len(set(self.momenta_eV)) < len(self.momenta_eV):
            raise ValueError("momenta_eV has one momentum twice")
        return self


class Function(Section):
    """A relic with any distribution, from Python.

    Attributes:
        f: The occupation of one state at q = p/T, for an array or a number. To be pickled, it must
            be a function that a module defines, not a lambda.
        mass_eV: The particle's mass.
        temperature_K: The unit of momentum, today.
        dof: Its number of states.
    """

    kind: Literal["function"] = "function"
    f: Callable[..., Any]
    mass_eV: Mass
    temperature_K: Temperature
    dof: Multiplicity


def _canonical_kind(entry: Any) -> Any:
    has_kind = isinstance(entry, dict) and "kind" in entry
    return {**entry, "kind": choice(entry["kind"])} if has_kind else entry


Relic = Annotated[
    Neutrinos | Thermal | Sterile | Table | Streams | Function,
    Field(discriminator="kind"),
    BeforeValidator(_canonical_kind),
]

"""From the blocks [[hdm]] to species."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..schema.relics import Neutrinos, Relic, Sterile, Streams, Table, Thermal
from ..support import constants as c
from ..support.errors import InputError
from .distributions import Discrete, Distribution, from_callable, thermal
from .tabulated import load_distribution

# Below this a species' rest mass is under 1e-8 of its energy, and it is counted as radiation.
MASSLESS_EV = 1e-12
_FERMION_MEAN_Q = 3.15137


@dataclass(frozen=True, eq=False)
class Species:
    name: str
    kind: str
    mass_eV: float
    temperature_K: float
    distribution: Distribution

    @property
    def label(self) -> str:
        nouns = {"neutrino": "neutrino", "fermi-dirac": "fermion", "bose-einstein": "boson"}
        return f"a {nouns.get(self.kind, 'relic')} of {self.mass_eV:.3g} eV"

    @property
    def temperature_eV(self) -> float:
        return c.BOLTZMANN_EV_K * self.temperature_K

    @property
    def speed_km_s(self) -> float:
        """p/m today at q = 1."""
        return c.LIGHT_KM_S * self.temperature_eV / self.mass_eV

    @property
    def mean_speed_km_s(self) -> float:
        return self.speed_km_s * self.distribution.moment(1) / self.distribution.moment(0)

    @property
    def rms_km_s(self) -> float:
        """Of p/m today."""
        moment = self.distribution.moment
        return self.speed_km_s * math.sqrt(moment(2) / moment(0))

    @property
    def number_density_eV3(self) -> float:
        return self.temperature_eV**3 * self.distribution.moment(0)

    @property
    def omega(self) -> float:
        """Ω h² in rest mass."""
        return self.mass_eV * self.number_density_eV3 / c.CRITICAL_DENSITY_EV4

    def N_eff(self, T_cmb_K: float) -> float:
        """Its share of N_eff while it is relativistic."""
        energy = (self.temperature_K / T_cmb_K) ** 4 * self.distribution.moment(1)
        return energy / (math.pi**2 / 15 * c.NEUTRINO_OVER_PHOTONS)

    def with_density(self, omega: float) -> "Species":
        """At the temperature that gives it this Ω h²."""
        return replace(self, temperature_K=self.temperature_K * math.cbrt(omega / self.omega))


def _ordered_masses(ordering: str) -> Callable[[float], list[float]]:
    """All three, rising, as a function of the lightest."""
    squares = sorted([0.0, c.SOLAR_SPLITTING, c.ATMOSPHERIC_SPLITTING[ordering]])
    return lambda lightest: [math.sqrt(lightest**2 + (each - squares[0])) for each in squares]


def minimum_mass_sum(ordering: str) -> float:
    return sum(_ordered_masses(ordering)(0.0))


def neutrino_masses(entry: Neutrinos, name: str = "neutrinos") -> list[float]:
    if entry.sum_mass_eV is None or entry.ordering is None:
        return list(entry.masses_eV or ())
    total, ordering = entry.sum_mass_eV, entry.ordering
    if ordering == "degenerate":
        return [total / 3] * 3
    if total < minimum_mass_sum(ordering):
        raise InputError(
            f"{name}.sum_mass_eV: {total:g} is below the minimum of the {ordering} ordering, "
            f"{math.ceil(1e5 * minimum_mass_sum(ordering)) / 1e5:g} eV"
        )
    low, high, masses = 0.0, total / 3, _ordered_masses(ordering)
    for _ in range(80):  # bisection: importing a root finder would double the start-up time
        middle = (low + high) / 2
        low, high = (middle, high) if sum(masses(middle)) < total else (low, middle)
    return masses(low)


def _of_streams(entry: Streams, name: str) -> Species:
    """The temperature is only the unit of q: that of a fermion with the same mean momentum."""
    order = np.argsort(entry.momenta_eV)
    momentum, omega = np.array(entry.momenta_eV)[order], np.array(entry.omega)[order]
    unit = float(np.average(momentum, weights=omega)) / _FERMION_MEAN_Q
    number = omega * c.CRITICAL_DENSITY_EV4 / (entry.mass_eV * unit**3)
    distribution = Discrete.of(momentum / unit, number, name)
    return Species(name, entry.kind, entry.mass_eV, unit / c.BOLTZMANN_EV_K, distribution)


def _of_thermal(entry: Thermal, name: str, T_cmb_K: float) -> Species:
    """At 1 K if its density depends on the cosmology, which `resolve` then solves for."""
    distribution = thermal(entry.kind, entry.dof)
    species = Species(name, entry.kind, entry.mass_eV, entry.temperature_K or 1.0, distribution)
    if entry.Delta_N_eff:
        return replace(species, temperature_K=(entry.Delta_N_eff / species.N_eff(T_cmb_K)) ** 0.25)
    return species.with_density(entry.omega) if entry.omega else species


def _of_sterile(entry: Sterile, name: str, T_cmb_K: float) -> Species:
    """One family at (4/11)^(1/3) of the photons' temperature has N_eff = 1, and 94.1 eV."""
    colder = entry.Delta_N_eff**0.25 if entry.production == "thermal" else 1.0
    families, T = entry.Delta_N_eff / colder**4, colder * math.cbrt(4 / 11) * T_cmb_K
    mass_eV = entry.m_eff_eV / (families * colder**3)
    return Species(name, "fermi-dirac", mass_eV, T, thermal("fermi-dirac", 2 * families))


def species_of(entry: Relic, name: str, T_cmb_K: float) -> list[Species]:
    if isinstance(entry, Thermal):
        return [_of_thermal(entry, name, T_cmb_K)]
    if isinstance(entry, Sterile):
        return [_of_sterile(entry, name, T_cmb_K)]
    if isinstance(entry, Streams):
        return [_of_streams(entry, name)]
    if isinstance(entry, Neutrinos):
        family, T = thermal("fermi-dirac", 2), c.T_NEUTRINO_OVER_T_CMB * T_cmb_K
        masses = [mass for mass in neutrino_masses(entry, name) if mass > MASSLESS_EV]
        return [Species(name, "neutrino", mass, T, family) for mass in masses]
    if isinstance(entry, Table):
        distribution = load_distribution(entry.file, entry.scale, entry.columns)
    else:
        distribution = from_callable(entry.f, entry.dof, name)
    return [Species(name, entry.kind, entry.mass_eV, entry.temperature_K, distribution)]

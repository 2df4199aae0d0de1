"""From a model to its species and densities."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..schema.model import Model
from ..schema.parameters import Cosmology
from ..schema.relics import Function, Neutrinos, Relic, Table
from ..support import constants as c
from ..support.arrays import Array
from ..support.errors import InputError, warn
from .distributions import Distribution, from_callable, thermal
from .tabulated import load_distribution

# Below this a species' rest mass is under 1e-8 of its energy, and it is counted as radiation.
MASSLESS_EV = 1e-12


@dataclass(frozen=True, eq=False)
class Species:
    name: str
    kind: str
    mass_eV: float
    temperature_K: float
    distribution: Distribution

    @property
    def temperature_eV(self) -> float:
        return c.BOLTZMANN_EV_K * self.temperature_K

    @property
    def speed_km_s(self) -> float:
        """p/m today at q = 1."""
        return c.LIGHT_KM_S * self.temperature_eV / self.mass_eV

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


def minimum_mass_sum(ordering: str) -> float:
    return sum(_ordered_masses(0.0, ordering))


def _ordered_masses(lightest: float, ordering: str) -> list[float]:
    squares = [0.0, c.SOLAR_SPLITTING, c.ATMOSPHERIC_SPLITTING[ordering]]
    return sorted(math.sqrt(lightest**2 + (square - min(squares))) for square in squares)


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
    low, high = 0.0, total / 3
    for _ in range(80):  # bisection: importing a root finder would double the start-up time
        middle = (low + high) / 2
        low, high = (
            (middle, high) if sum(_ordered_masses(middle, ordering)) < total else (low, middle)
        )
    return _ordered_masses(low, ordering)


def _species_of(entry: Relic, name: str, cosmology: Cosmology) -> list[Species]:
    if isinstance(entry, Neutrinos):
        family, T = thermal("fermi-dirac", 2), c.T_NEUTRINO_OVER_T_CMB * cosmology.T_cmb_K
        masses = [mass for mass in neutrino_masses(entry, name) if mass > MASSLESS_EV]
        return [Species(name, "neutrino", mass, T, family) for mass in masses]
    if isinstance(entry, Table):
        distribution = load_distribution(entry.file, entry.scale)
    elif isinstance(entry, Function):
        distribution = from_callable(entry.f, entry.dof, name)
    else:
        distribution = thermal(entry.kind, entry.dof)
    return [Species(name, entry.kind, entry.mass_eV, entry.temperature_K, distribution)]


@dataclass(frozen=True, eq=False)
class Universe:
    """Ω_hdm counts rest mass, so that it vanishes smoothly with the masses."""

    cosmology: Cosmology
    species: tuple[Species, ...]  # the massive ones
    N_ur: float  # everything massless but photons

    @classmethod
    def of(cls, model: Model) -> "Universe":
        cosmology = model.cosmology
        everything = [
            species
            for number, entry in enumerate(model.hdm, start=1)
            for species in _species_of(entry, f"hdm[{number}]", cosmology)
        ]
        massive = tuple(each for each in everything if each.mass_eV > MASSLESS_EV)
        N_ur = _massless_neutrinos(cosmology, massive)
        N_ur += sum(each.N_eff(cosmology.T_cmb_K) for each in everything if each not in massive)
        universe = cls(cosmology, massive, N_ur)
        universe._check()
        return universe

    def _check(self) -> None:
        room = self.cosmology.Omega_m - self.cosmology.Omega_b
        if self.Omega_hdm >= room:
            raise InputError(
                f"hdm: the species sum to Omega_hdm = {self.Omega_hdm:.4g}, but Omega_m - Omega_b "
                f"is only {room:.4g}"
            )
        if self.N_eff > 100:
            raise InputError(
                f"hdm: the species give N_eff = {self.N_eff:.4g}; check temperature_K and dof"
            )
        for each in self.species:
            mean = each.speed_km_s * each.distribution.moment(1) / each.distribution.moment(0)
            if each.kind != "neutrino" and mean > 0.3 * c.LIGHT_KM_S:
                warn(
                    f"{each.name} is still relativistic today (mean p/m = {mean / c.LIGHT_KM_S:.2g}"
                    " c): H(a) holds its full energy, but Omega_hdm only its rest mass"
                )

    @cached_property
    def Omega_hdm(self) -> float:
        return sum(each.omega for each in self.species) / self.cosmology.h**2

    @property
    def f_hdm(self) -> float:
        return self.Omega_hdm / self.cosmology.Omega_m

    @property
    def Omega_cb(self) -> float:
        return self.cosmology.Omega_m - self.Omega_hdm

    @property
    def Omega_radiation(self) -> float:
        photons = math.pi**2 / 15 * (c.BOLTZMANN_EV_K * self.cosmology.T_cmb_K) ** 4
        total = photons * (1 + c.NEUTRINO_OVER_PHOTONS * self.N_ur)
        return total / (c.CRITICAL_DENSITY_EV4 * self.cosmology.h**2)

    @property
    def N_eff(self) -> float:
        return self.N_ur + sum(each.N_eff(self.cosmology.T_cmb_K) for each in self.species)

    @property
    def effective_mass_eV(self) -> float:
        """The paper's m_hdm: mass density over number density."""
        numbers = [each.number_density_eV3 for each in self.species]
        return float(np.average([each.mass_eV for each in self.species], weights=numbers))

    @property
    def effective_temperature_K(self) -> float:
        """The paper's T_hdm, Σ m T / Σ m."""
        masses = [each.mass_eV for each in self.species]
        return float(np.average([each.temperature_K for each in self.species], weights=masses))

    @property
    def effective_speed_km_s(self) -> float:
        temperature_eV = c.BOLTZMANN_EV_K * self.effective_temperature_K
        return c.LIGHT_KM_S * temperature_eV / self.effective_mass_eV

    def effective_distribution(self, q: Array) -> Array:
        """The f0 of one species with the effective mass and temperature that equals the mix."""
        mass, speed = self.effective_mass_eV, self.effective_speed_km_s
        total = np.zeros_like(q)
        for each in self.species:
            total += (each.mass_eV / mass) ** 4 * each.distribution(q * speed / each.speed_km_s)
        return total

    def speeds(self, low_km_s: float = 0.0, high_km_s: float = np.inf) -> tuple[Array, Array]:
        """A fine quadrature of the hot mass between two speeds: p/m today, and Ω."""
        speed, Omega = [np.empty(0)], [np.empty(0)]
        for each in self.species:
            q, weight = each.distribution.quadrature(
                low_km_s / each.speed_km_s, high_km_s / each.speed_km_s
            )
            speed.append(q * each.speed_km_s)
            Omega.append(weight * each.omega / self.cosmology.h**2 / each.distribution.moment(0))
        return np.concatenate(speed), np.concatenate(Omega)

    def slow_share(self, speed_km_s: float = c.SLOW_KM_S) -> float:
        """The share of the hot mass below a speed."""
        return float(self.speeds(0, speed_km_s)[1].sum() / self.Omega_hdm) if self.species else 0.0


def _massless_neutrinos(cosmology: Cosmology, species: tuple[Species, ...]) -> float:
    neutrinos = [each.N_eff(cosmology.T_cmb_K) for each in species if each.kind == "neutrino"]
    remainder = c.N_EFF_STANDARD - sum(neutrinos)
    if cosmology.N_ur is None:
        if remainder < 0:
            raise InputError(
                f"hdm: {len(neutrinos)} massive neutrinos leave a negative N_ur; give further "
                "states as kind = 'fermi-dirac', or set cosmology.N_ur"
            )
        return remainder
    if neutrinos and remainder > 0 and abs(cosmology.N_ur - remainder) > 0.9:
        warn(
            f"cosmology.N_ur = {cosmology.N_ur:g} and {len(neutrinos)} massive neutrinos make "
            f"N_eff = {cosmology.N_ur + sum(neutrinos):.3f}. N_ur counts all massless neutrinos "
            "and no massive one; leave it out for 3.044"
        )
    return cosmology.N_ur

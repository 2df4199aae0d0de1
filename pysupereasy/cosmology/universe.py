"""From a model to its species and densities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..schema.model import Model
from ..schema.parameters import Resolved
from ..support import constants as c
from ..support.arrays import Array
from ..support.errors import InputError, warn
from .resolve import radiation_apart, resolve, with_densities
from .species import MASSLESS_EV, Species, minimum_mass_sum, neutrino_masses, species_of

__all__ = [
    "MASSLESS_EV",
    "Species",
    "Universe",
    "minimum_mass_sum",
    "neutrino_masses",
    "with_hubble",
]

# Shares of all matter below speeds in km/s. With less, δ_m/δ_cb is right to 0.003 % without CLASS.
_HEAD_START = {300.0: 0.02, 30.0: 1e-3}


def as_title(label: str) -> str:
    """A capital for the words that begin `Universe.label`. Symbols, such as w0 or n_s, stay."""
    return label[0].upper() + label[1:] if label.startswith(("a ", "neutrinos ")) else label


@dataclass(frozen=True, eq=False)
class Universe:
    """Ω_hdm counts rest mass, so that it vanishes smoothly with the masses."""

    cosmology: Resolved
    species: tuple[Species, ...]  # the massive ones
    N_ur: float  # everything massless but photons

    @classmethod
    def of(cls, model: Model) -> "Universe":
        """Only a model that states θ_s needs CLASS for this."""
        T_cmb_K = model.cosmology.T_cmb_K
        blocks = [species_of(x, f"hdm[{n}]", T_cmb_K) for n, x in enumerate(model.hdm, start=1)]
        everything, h = with_densities(model, blocks)
        if h is not None:
            model = model.replace(cosmology=model.cosmology.replace(theta_s_100=None, h=h))
        massive, neutrinos, N_ur = radiation_apart(model.cosmology, everything)
        universe = cls(resolve(model, massive, neutrinos, N_ur), massive, N_ur)
        universe._check()
        return universe

    def _check(self) -> None:
        if self.N_eff > 100:
            raise InputError(
                f"hdm: the species give N_eff = {self.N_eff:.4g}; check temperature_K and dof"
            )
        for each in self.species:
            mean = each.mean_speed_km_s
            if each.kind != "neutrino" and mean > 0.3 * c.LIGHT_KM_S:
                warn(
                    f"{each.name} is still relativistic today (mean p/m = {mean / c.LIGHT_KM_S:.2g}"
                    " c): H(a) holds its full energy, but Omega_hdm only its rest mass"
                )

    @property
    def label(self) -> str:
        """The model in a few words, for figures."""
        total = sum(each.mass_eV for each in self.species if each.kind == "neutrino")
        parts = [f"{total:.3g} eV of neutrinos"] * (total > 0)
        parts += [each.label for each in self.species if each.kind != "neutrino"]
        parts[3:] = [f"{len(parts) - 3} more"] * (len(parts) > 3)
        is_constant = (self.cosmology.w0, self.cosmology.wa) == (-1, 0)
        return " + ".join(parts) or ("ΛCDM" if is_constant else "w0waCDM")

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

    @cached_property
    def has_head_start(self) -> bool:
        """Whether enough of it is slow before z = 999 to matter."""
        return any(self.f_hdm * self.slow_share(v) > least for v, least in _HEAD_START.items())

    def faster_than(self, speeds_km_s: Sequence[float]) -> "Universe":
        """With what is slower counted as cold: there is a speed for each species, or none."""
        kept = [
            replace(each, distribution=each.distribution.above(v / each.speed_km_s)) if v else each
            for each, v in zip(self.species, speeds_km_s, strict=False)
            if v < c.LIGHT_KM_S
        ]
        return replace(self, species=tuple(kept)) if any(speeds_km_s) else self


def with_hubble(model: Model) -> Model:
    """The same model with h in place of θ_s, so that it can be read without CLASS."""
    if model.cosmology.theta_s_100 is None:
        return model
    h = Universe.of(model).cosmology.h
    return model.replace(cosmology=model.cosmology.replace(theta_s_100=None, h=h))

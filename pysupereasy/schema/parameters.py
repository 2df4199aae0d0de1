"""The section [cosmology]."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .presets import PRESETS
from .section import Columns, Number, Section
from .sufficiency import AMPLITUDES, BACKGROUND, independent, listed, require_sufficient

Hubble = Annotated[Number, Field(ge=0.1, le=2)]
Matter = Annotated[Number, Field(ge=0.01, le=1)]
Baryons = Annotated[Number, Field(gt=0, le=1)]
Sigma = Annotated[Number, Field(ge=1e-10, le=5)]


def _spelt_as(*names: str) -> BeforeValidator:
    """A choice among these, in any letter case and with any spaces, hyphens or underscores."""

    def bare(text: str) -> str:
        return "".join(c for c in text.lower() if c not in " -_")

    known = {bare(name): name for name in names}
    return BeforeValidator(lambda v: known.get(bare(v), v) if isinstance(v, str) else v)


class SpectrumFile(Section):
    """A linear power spectrum in a file, as CLASS or CAMB writes it, in place of CLASS's.

    Attributes:
        file: Rows of k and P(k), or NGENIC's log10 k and log10 Δ².
        redshift: That of the table.
        units: "h/Mpc" for k in h/Mpc and P in (Mpc/h)³; likewise "1/Mpc" or "h/kpc".
        quantity: "P_cb" for cold matter and baryons, or "P_m" for all matter.
        columns: Those of k and P, counted from 1, if the file has more than two.
    """

    file: Path
    redshift: Annotated[Number, Field(ge=0, le=999)]
    units: Annotated[Literal["h/Mpc", "1/Mpc", "h/kpc"], _spelt_as("h/Mpc", "1/Mpc", "h/kpc")]
    quantity: Annotated[Literal["P_cb", "P_m"], _spelt_as("P_cb", "P_m")]
    columns: Columns | None = None


if TYPE_CHECKING:
    _Preset = str
else:
    _Preset = Annotated[Literal[tuple(PRESETS)], _spelt_as(*PRESETS)]


class Cosmology(Section):
    """The background and the primordial spectrum, with the keys as they were stated.

    Three independent keys fix h and the densities, and one the amplitude. A key that was not
    stated is None; `info` gives the value of each. `Omega_` is a density over the critical one
    today, and `omega_` is that times h².

    Attributes:
        preset: A published cosmology, which supplies the keys that are not given.
        h: H0 over 100 km/s/Mpc.
        H0: In km/s/Mpc.
        theta_s_100: 100 times the sound horizon's angle at recombination, as CLASS defines it.
        Omega_m: Cold and hot matter together.
        omega_m: The same times h².
        Omega_cb: Cold dark matter and baryons.
        Omega_cdm: Cold dark matter.
        omega_cdm: The same times h².
        Omega_b: Baryons.
        omega_b: The same times h².
        n_s: The primordial tilt at the pivot.
        alpha_s: Its running, d n_s / d ln k.
        k_pivot_Mpc: The pivot, in 1/Mpc.
        A_s: The primordial amplitude at the pivot.
        ln_1e10_A_s: ln(10¹⁰ A_s).
        sigma8: Of all matter today, in spheres of 8 Mpc/h.
        sigma8_cb: The same of cold dark matter and baryons.
        S8: sigma8 √(Omega_m / 0.3).
        spectrum: A table in place of the tilt and the amplitude.
        Omega_k: The curvature, positive in an open universe.
        w0: Dark energy has w = w0 + wa (1 − a).
        wa: See `w0`.
        T_cmb_K: The photons' temperature today.
        Y_He: Helium's share of the baryons' mass; by default that of nucleosynthesis.
        N_ur: Massless neutrinos; by default what the massive ones leave of 3.044.
        N_eff: All species but photons at early times, hot relics included; in place of `N_ur`.
    """

    preset: _Preset | None = None
    h: Hubble | None = None
    H0: Annotated[Number, Field(ge=10, le=200)] | None = None
    theta_s_100: Annotated[Number, Field(ge=0.5, le=2)] | None = None
    Omega_m: Matter | None = None
    omega_m: Annotated[Number, Field(gt=0, le=1)] | None = None
    Omega_cb: Matter | None = None
    Omega_cdm: Annotated[Number, Field(ge=0, le=1)] | None = None
    omega_cdm: Annotated[Number, Field(ge=0, le=1)] | None = None
    Omega_b: Baryons | None = None
    omega_b: Baryons | None = None
    n_s: Annotated[Number, Field(ge=0, le=2)] | None = None
    alpha_s: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0.0
    k_pivot_Mpc: Annotated[Number, Field(ge=1e-5, le=10)] = 0.05
    A_s: Annotated[Number, Field(ge=1e-30, le=1e-6)] | None = None
    ln_1e10_A_s: Annotated[Number, Field(ge=-46, le=9.2)] | None = None
    sigma8: Sigma | None = None
    sigma8_cb: Sigma | None = None
    S8: Sigma | None = None
    Omega_k: Annotated[Number, Field(ge=-0.5, le=0.9)] = 0.0
    w0: Annotated[Number, Field(ge=-3, le=0)] = -1.0
    wa: Annotated[Number, Field(ge=-5, le=3)] = 0.0
    T_cmb_K: Annotated[Number, Field(ge=1, le=5)] = 2.7255
    Y_He: Annotated[Number, Field(ge=0.01, le=0.5)] | None = None
    N_ur: Annotated[Number, Field(ge=0, le=20)] | None = None
    N_eff: Annotated[Number, Field(ge=0, le=20)] | None = None
    spectrum: SpectrumFile | None = None

    def stated(self) -> dict[str, Any]:
        """The keys that have a value, with what the preset adds to them."""
        keys = {name: value for name, value in self if value is not None and name != "preset"}
        for name, value in PRESETS[self.preset].keys.items() if self.preset else ():
            if name in BACKGROUND:
                wanted = independent([*(key for key in BACKGROUND if key in keys), name])
            else:
                rivals = AMPLITUDES if name in AMPLITUDES else [name]
                wanted = not keys.keys() & {*rivals, "spectrum"}
            if wanted:
                keys[name] = value
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = self.stated()
        require_sufficient([key for key in BACKGROUND if key in keys])
        self._check_primordial(keys)
        if self.N_ur is not None and self.N_eff is not None:
            raise ValueError("too many keys: one of N_ur and N_eff follows from the other")
        if self.Omega_b and self.Omega_m and self.Omega_b >= self.Omega_m:
            raise ValueError(f"Omega_b = {self.Omega_b} must be below Omega_m = {self.Omega_m}")
        if self.w0 + self.wa >= 0:
            raise ValueError("w0 + wa must be negative, or dark energy would dominate early on")
        return self

    def _check_primordial(self, keys: dict[str, Any]) -> None:
        amplitudes = [key for key in AMPLITUDES if key in keys]
        shape = ["n_s"] * ("n_s" in keys) + ["alpha_s"] * bool(self.alpha_s)
        if self.spectrum:
            if amplitudes or shape:
                raise ValueError(
                    f"too many keys: the table under spectrum fixes {listed(shape + amplitudes)}"
                )
        elif len(amplitudes) > 1:
            raise ValueError(f"too many keys: give exactly one of {listed(amplitudes)}")
        elif not amplitudes:
            raise ValueError(f"too few keys: the amplitude needs one of {listed(AMPLITUDES, 'or')}")
        elif "n_s" not in keys:
            raise ValueError("too few keys: n_s is missing")
        if self.preset and self.k_pivot_Mpc != 0.05:
            borrowed = [key for key in ("n_s", "ln_1e10_A_s") if key in keys]
            if borrowed := [key for key in borrowed if getattr(self, key) is None]:
                raise ValueError(
                    f"k_pivot_Mpc: the preset's {listed(borrowed)} would move to another pivot; "
                    "give the tilt and the amplitude at yours"
                )


class Resolved(Cosmology):
    """A cosmology in one fixed form: h, Omega_m, Omega_b, and A_s, sigma8 or sigma8_cb."""

    h: Hubble
    Omega_m: Matter
    Omega_b: Baryons

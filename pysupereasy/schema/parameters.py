"""The section [cosmology]."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .section import Number, Section


class Cosmology(Section):
    """The background and the primordial spectrum.

    Attributes:
        h: H0 over 100 km/s/Mpc.
        Omega_m: Cold and hot matter together, today.
        Omega_b: Baryons.
        n_s: The primordial tilt.
        A_s: The primordial amplitude at 0.05/Mpc. Give this or `sigma8`.
        sigma8: Of all matter today, in spheres of 8 Mpc/h.
        Omega_k: The curvature, positive in an open universe.
        w0: Dark energy has w = w0 + wa (1 − a).
        wa: See `w0`.
        T_cmb_K: The photons' temperature today.
        N_ur: Massless neutrinos; by default what the massive ones leave of 3.044.
    """

    h: Annotated[Number, Field(ge=0.1, le=2)]
    Omega_m: Annotated[Number, Field(ge=0.01, le=1)]
    Omega_b: Annotated[Number, Field(gt=0, le=1)]
    n_s: Annotated[Number, Field(ge=0, le=2)]
    A_s: Annotated[Number, Field(ge=1e-30, le=1e-6)] | None = None
    sigma8: Annotated[Number, Field(ge=1e-10, le=5)] | None = None
    Omega_k: Annotated[Number, Field(ge=-0.5, le=0.9)] = 0.0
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

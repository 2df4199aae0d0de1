"""Where warm dark matter cuts the spectrum off."""

from dataclasses import dataclass

import numpy as np

from ..cosmology.class_runs import K_MAX
from ..cosmology.universe import Universe
from ..support.constants import GADGET_CRITICAL_DENSITY, LIGHT_KM_S
from .power import unit_power

_WARM_KM_S = 30.0  # the highest mean p/m of a species that counts as warm
_LEAST_SHARE = 0.1  # of all matter; with less, δ does not fall to a half
_REACH = 0.55  # over the mean p/m in km/s and its share of all matter: twice the half-mode k


@dataclass(frozen=True)
class CutOff:
    """Where δ_m is half that of cold dark matter, and where Δ² has its peak, if it has one."""

    half_mode_h_Mpc: float
    half_mode_Msun_h: float  # in a sphere whose diameter is that wavelength
    peak_h_Mpc: float | None


def cut_off(universe: Universe, k_max: float = K_MAX / 3) -> CutOff | None:
    """None without warm matter, or if CLASS would be needed far past `k_max` to find it."""
    means = [each.mean_speed_km_s for each in universe.species]
    cold = universe.faster_than([LIGHT_KM_S * (v < _WARM_KM_S) for v in means])
    if universe.cosmology.spectrum or universe.f_hdm - cold.f_hdm < _LEAST_SHARE:
        return None
    top = _REACH / max(v for v in means if v < _WARM_KM_S) / (universe.f_hdm - cold.f_hdm)
    if top > min(3 * k_max, K_MAX):
        return None
    ours, theirs = (unit_power(each, max(top, 2.0)) for each in (universe, cold))
    ratio, per_ln_k = ours.P_m / theirs.P_m, ours.k**3 * ours.P_m
    if not (first := int((ratio < 0.25).argmax())):
        return None
    pair, peak = [first, first - 1], int(per_ln_k.argmax())
    k = float(np.interp(0.25, ratio[pair], ours.k[pair]))
    density = 1e10 * GADGET_CRITICAL_DENSITY * universe.cosmology.Omega_m
    falls = per_ln_k[-1] < per_ln_k[peak] / 2
    return CutOff(k, 4 / 3 * np.pi * density * (np.pi / k) ** 3, ours.k[peak] if falls else None)

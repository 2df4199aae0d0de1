"""HMcode-2020 on our linear spectra, by CAMB."""

from dataclasses import dataclass, replace
from typing import Any

import camb
import numpy as np
from scipy.interpolate import CubicSpline

from ..cosmology.universe import Universe
from ..linear.response import matched
from ..support.arrays import Array
from ..support.constants import NEUTRINO_EV_PER_OMEGA
from ..support.errors import InputError
from ..transfer.power import LinearPower, contrast_today, earlier, ln_tilt, power_of
from .ratios import NODES

_CLASS_K_MAX = 2.0  # past it the fluid approximation is good, and a few k are enough
_HALO_K = 1.0  # h/Mpc: what streams freely here is no part of haloes
_LINEAR_K = 0.06  # h/Mpc


def _wide_power(universe: Universe, k_top: float) -> LinearPower:
    if universe.has_head_start or universe.cosmology.spectrum:
        return power_of(universe, k_top)
    known = power_of(universe, _CLASS_K_MAX)
    few = np.geomspace(_CLASS_K_MAX, k_top, 2 + int(3 * np.log10(k_top / _CLASS_K_MAX)))
    k = np.geomspace(_CLASS_K_MAX, k_top, 40)
    ln_delta = CubicSpline(np.log(few), np.log(contrast_today(universe, few, full=False)))
    cold = np.exp(2 * ln_delta(np.log(k)) + ln_tilt(universe, k)) / k**3
    matter = cold * matched(universe).solve(0, k).m_over_cb[0] ** 2
    pairs = (known.P_cb, cold), (known.P_m, matter)
    P_cb, P_m = (np.r_[low, low[-1] * high[1:] / high[0]] for low, high in pairs)
    return LinearPower(np.r_[known.k, k[1:]], P_cb, P_m, known.A_s)


def _carrier(universe: Universe, smooth_share: float, z: Array, k_top: float) -> Any:
    """CAMB's results for the same expansion, with neutrinos for the matter outside haloes.

    Their transfer function is divided out again, so it need not be exact.
    """
    c = universe.cosmology
    omega_m, omega_b = c.Omega_m * c.h**2, c.Omega_b * c.h**2
    hot = min(smooth_share * omega_m, 0.99 * (omega_m - omega_b)) * (smooth_share > 1e-4)
    params = camb.CAMBparams(WantCls=False, DoLensing=False)
    params.set_cosmology(
        H0=100 * c.h,
        ombh2=omega_b,
        omch2=omega_m - omega_b - hot,
        omk=c.Omega_k,
        mnu=NEUTRINO_EV_PER_OMEGA * hot,
        num_massive_neutrinos=3 if hot else 0,
        YHe=0.245,
    )
    params.set_dark_energy(c.w0, wa=c.wa, dark_energy_model="ppf" if c.wa else "fluid")
    params.set_matter_power(z[::-1].tolist(), k_top * c.h, nonlinear=True, silent=True)
    params.NonLinearModel.set_params(halofit_version="mead2020")
    params.Transfer.high_precision = False
    params.Accuracy.IntTolBoost = 0.1
    params.Accuracy.lAccuracyBoost = 0.5
    return camb.get_transfer_functions(params)


def _factor(universe: Universe, linear: LinearPower, smooth_share: float) -> Array:
    """HMcode's spectrum over the linear one, as [z, k].

    For each redshift, CAMB gets the primordial spectrum that makes its P_cb ours.
    """
    z, ln_k, h = np.asarray(linear.z), np.log(linear.k), universe.cosmology.h
    results, rows = _carrier(universe, smooth_share, z, linear.k[-1]), []
    k, _, theirs = results.get_linear_matter_power_spectrum("delta_nonu", "delta_nonu")
    transfer = theirs / results.Params.scalar_power(k * h)
    for row, ours in enumerate(np.log(linear.P_cb)):
        slope = min((ours[-1] - ours[-5]) / (ln_k[-1] - ln_k[-5]), -2)
        wanted = np.interp(np.log(k), ln_k, ours) + slope * np.maximum(np.log(k) - ln_k[-1], 0)
        primordial = camb.initialpower.SplinedInitialPower(
            ks=k * h, PK=np.exp(wanted) / transfer[row]
        )
        primordial.effective_ns_for_nonlinear = universe.cosmology.n_s or 0.965
        results.power_spectra_from_transfer(primordial)
        ratio = results.get_nonlinear_matter_power_spectrum()[2][row]
        ratio /= results.get_linear_matter_power_spectrum()[2][row]
        rows.append(np.exp(CubicSpline(np.log(k), np.log(ratio))(ln_k.clip(np.log(k[0])))))
    return np.array(rows)


def ln_spectra(universe: Universe, k: Array) -> Array:
    """As [spectrum, NODES, k], for P_cb and P_m and then the linear ones."""
    k_top = float(k[-1])
    response = matched(universe, k_top)
    linear = earlier(_wide_power(universe, k_top), response, NODES)
    smooth_share = 1 - float(response.solve(0, _HALO_K).m_over_cb[0, 0])
    try:
        factor = _factor(universe, linear, smooth_share)
    except camb.CAMBError as error:
        raise InputError(f"CAMB's HMcode cannot compute this model: {error}") from None
    spectra = np.log([linear.P_cb * factor, linear.P_m * factor, linear.P_cb, linear.P_m])
    if not np.isfinite(spectra).all():
        raise InputError("CAMB's HMcode cannot compute this model: its result is not finite")
    return np.asarray(CubicSpline(np.log(linear.k), spectra, axis=2)(np.log(k)))


@dataclass(frozen=True, eq=False)
class Baseline:
    """What HMcode expects, from the `ln_spectra` of a model and its reference.

    Attributes:
        logs: Of the four ratios, as [ratio, NODES, k].
        clustering: ln Δ² of the reference's non-linear P_cb, as [NODES, k].
    """

    k: Array
    logs: Array
    clustering: Array

    @classmethod
    def of(cls, k: Array, ours: Array, theirs: Array) -> "Baseline":
        return cls(k, ours - theirs, theirs[0] + np.log(k**3 / (2 * np.pi**2)))

    def tied(self) -> "Baseline":
        """Led into linear theory on large scales, where HMcode errs by tenths of a per cent."""
        share, linear = 1 / (1 + (_LINEAR_K / self.k) ** 4), self.logs[2:]
        return replace(self, logs=np.r_[linear + share * (self.logs[:2] - linear), linear])

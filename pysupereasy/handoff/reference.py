"""A boost includes the linear suppression, so what it multiplies must not."""

from ..predict.ratios import Boost
from ..support.constants import NEUTRINO_EV_PER_OMEGA
from ..support.errors import InputError


def require_reference(boost: Boost, code: str, omega_hdm: float, N_eff: float) -> None:
    wanted = boost.reference_omega_hdm, boost.reference_N_eff
    if abs(omega_hdm - wanted[0]) > 1e-5 + 0.02 * wanted[0] or abs(N_eff - wanted[1]) > 0.01:
        ours, theirs = (NEUTRINO_EV_PER_OMEGA * each for each in (wanted[0], omega_hdm))
        raise InputError(
            f"{code} must run the boost's reference, or the hot matter is not counted exactly "
            f"once. That has neutrino masses of {ours:.3g} eV in all and N_eff = "
            f"{wanted[1]:.4g}, but {code} has {theirs:.3g} eV and {N_eff:.4g}"
        )

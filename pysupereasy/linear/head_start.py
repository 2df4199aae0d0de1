"""The factors with which the flows of a slow relic take up a Boltzmann code's solution.

Such a relic has clustered before z = 999, while photons held the baryons back. What remains of that
is two solutions without a source, one constant and one decaying, so two factors at each k fit it.
"""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Array

MATCHED_REDSHIFTS = (19.0, 49.0)
_SPREAD = 0.5  # expected of a factor. It keeps the fit from following CLASS's noise

# From rows of k and two factors, δ_cb and δ_hdm as [2, z, k], in a unit that the factors keep.
Trial = Callable[[Array], Array]


def fitted_match(trial: Trial, k: Array, wanted: Array) -> Array:
    """The rows that give δ_hdm/δ_cb as `wanted`, which is [z, k] at `MATCHED_REDSHIFTS`."""
    plain, *changed = (trial(np.c_[k, np.tile(x, (k.size, 1))]) for x in ([1, 1], [2, 1], [1, 2]))
    noise = plain[0] * (1e-5 + 0.005 * np.clip(1 - wanted, 0, 1) ** 2)
    missed, *others = ((hot - wanted * cold) / noise for cold, hot in (plain, *changed))
    slopes = np.transpose(np.array(others) - missed)  # as [k, z, factor]
    normal = slopes.swapaxes(1, 2) @ slopes + np.eye(2) / _SPREAD**2
    change = np.linalg.solve(normal, -slopes.swapaxes(1, 2) @ missed.T[:, :, None])[:, :, 0]
    return np.column_stack([k, np.clip(1 + change, 0, 4)])

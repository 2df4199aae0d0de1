"""Tables of the linear response."""

import numpy as np
from numpy.typing import ArrayLike

from ..schema.model import Model
from ..support.arrays import Array
from ..support.files import PathLike
from .response import Response

_QUANTITIES = ("g_tilde", "hdm_over_cb", "m_over_cb", "growth_cb", "growth_rate_cb")


def table(
    model: Model | PathLike, z: ArrayLike, k: ArrayLike, method: str | None = None
) -> dict[str, Array]:
    """The linear solution as flat columns, with one row for each redshift and k, k varying fastest.

    Returns:
        `z`, `k` in h/Mpc, and the dimensionless `g_tilde`, `hdm_over_cb`, `m_over_cb`, `growth_cb`
            and `growth_rate_cb` of `LinearSolution`.
    """
    solution = Response.from_model(model, method).solve(z, k)
    return {
        "z": np.repeat(solution.z, solution.k.size),
        "k": np.tile(solution.k, solution.z.size),
        **{name: getattr(solution, name).ravel() for name in _QUANTITIES},
    }

"""Gadget-4's settings at each `accuracy`. docs/performance.md gives their errors and costs."""

from dataclasses import dataclass
from typing import Literal

Level = Literal["fast", "standard", "reference"]


@dataclass(frozen=True)
class Accuracy:
    """Settings that belong together.

    Attributes:
        cells: Of the mesh, for each particle along a side.
        reach: Of the tree's force, in units of the force split: RCUT.
        force_error: That opens a tree node: ErrTolForceAcc.
        softening: Over the particle spacing.
        max_step: In ln a.
        step_error: That shortens a step: ErrTolIntAccuracy.
        new_domains: The share of active particles that renews the domains.
        error: Of P_cb at half the particles' Nyquist frequency, beyond that of `reference`.
    """

    cells: int
    reach: float
    force_error: float
    softening: float
    max_step: float
    step_error: float
    new_domains: float
    error: float


LEVELS: dict[Level, Accuracy] = {
    "fast": Accuracy(3, 4.5, 0.01, 0.06, 0.06, 0.05, 0.3, 0.01),
    "standard": Accuracy(3, 5.5, 0.005, 0.03, 0.04, 0.025, 0.1, 0.003),
    "reference": Accuracy(4, 7.0, 0.002, 0.02, 0.02, 0.01, 0.01, 0.0),
}

"""Gadget-4's settings at each `accuracy`. docs/performance.md gives their errors and costs."""

from dataclasses import dataclass
from typing import Literal

Level = Literal["fast", "standard", "reference"]
CELLS = 4  # of the mesh, for each particle along a side: with fewer, the tree takes longer


@dataclass(frozen=True)
class Accuracy:
    """Settings that belong together.

    Attributes:
        reach: Of the tree's force, in units of the force split: RCUT. On a coarser mesh than
            the default, cutting it short costs accuracy, and Gadget-4's own value stays.
        force_error: That opens a tree node: ErrTolForceAcc.
        softening: Over the particle spacing.
        max_step: In ln a.
        step_error: That shortens a step: ErrTolIntAccuracy.
        new_domains: The share of active particles that renews the domains.
    """

    reach: float
    force_error: float
    softening: float
    max_step: float
    step_error: float
    new_domains: float


LEVELS: dict[Level, Accuracy] = {
    "fast": Accuracy(5.5, 0.02, 0.08, 0.11, 0.05, 0.3),
    "standard": Accuracy(5.5, 0.005, 0.04, 0.04, 0.025, 0.1),
    "reference": Accuracy(7.0, 0.002, 0.02, 0.02, 0.01, 0.01),
}

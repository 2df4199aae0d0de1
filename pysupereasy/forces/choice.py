"""Which force the built-in box uses."""

from ..setup.plan import Setup
from ..support.arrays import scalar
from ..support.constants import BOX_STEP
from ..support.errors import InputError
from .base import BoxForce
from .mesh import MeshForce


def require_step(step: float) -> float:
    if not 1e-3 <= (step := scalar(step, "step")) <= 0.5:
        raise InputError(f"step must be from 0.001 to 0.5, but is {step}")
    return step


def box_force(setup: Setup, step: float = BOX_STEP) -> BoxForce:
    return MeshForce(setup, step)

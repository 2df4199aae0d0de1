"""Which force the built-in box uses."""

from ..setup.plan import Setup
from ..support.arrays import scalar
from ..support.constants import BOX_STEP
from ..support.errors import InputError
from .base import BoxForce
from .mesh import MeshForce
from .short_range import ShortRangeForce

# The first two had the mesh force alone, and the first had even steps and no late sharpening.
BOX_VERSION = 3


def require_step(step: float) -> float:
    if not 1e-3 <= (step := scalar(step, "step")) <= 0.5:
        raise InputError(f"step must be from 0.001 to 0.5, but is {step}")
    return step


def box_force(setup: Setup, step: float = BOX_STEP, version: int | None = None) -> BoxForce:
    """That of the model's `accuracy`, in the `version` of the box that the particles began in."""
    version = version or setup.origin.box_version or BOX_VERSION
    if version < 3 or setup.simulation.accuracy == "fast":
        return MeshForce(setup, step, older=version == 1)
    return ShortRangeForce(setup, step)

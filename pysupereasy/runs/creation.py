"""From a model to its run folder."""

from pathlib import Path

import numpy as np

from ..cosmology.model_file import as_model
from ..gadget.resources import Job
from ..schema.model import Model
from ..support.files import PathLike
from ..transfer.power import power_of
from .advice import warn_of_unfit_box
from .blueprint import Blueprint
from .replacing import new_run_folder
from .run import Run
from .writing import write_folder


def make_params(
    model: Model | PathLike,
    output: PathLike,
    *,
    method: str | None = None,
    job: Job | None = None,
    force: bool = False,
) -> Run:
    """Write a self-contained folder for Gadget-4 and the built-in box, and return it opened.

    Args:
        model: A model with a `simulation` section, or its file.
        output: The folder.
        method: A response method, in place of the model's.
        job: The scheduler and resources for job.sh.
        force: Update an earlier run folder. Results that do not fit move to earlier-N in it.
    """
    blueprint = Blueprint.of(as_model(model, method))
    box = blueprint.simulation
    with new_run_folder(output, force) as folder:
        warn_of_unfit_box(box, blueprint.response)
        power = power_of(blueprint.universe, 1.01 * np.pi * box.particles / box.box_Mpc_h)
        write_folder(
            folder, Path(output).resolve().name, blueprint.settled(power), power, job or Job()
        )
    return Run(output)

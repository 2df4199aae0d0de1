"""From a model to the files of its run folder."""

import platform
import warnings
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from .. import __version__
from ..cosmology.model_file import as_model, save_model
from ..gadget.fitting import fitted
from ..gadget.options import EXACT
from ..gadget.resources import Job
from ..gadget.run_files import Plan, gadget_files, planned_load
from ..schema.model import Model
from ..setup.back_scaling import format_ngenic_spectrum
from ..setup.plan import Setup, set_up
from ..support.errors import ModelWarning
from ..support.files import PathLike
from .replacing import new_run_folder, written_digest
from .run import RUN_VERSION, Run, digest_of, write_record


def write_folder(folder: Path, name: str, setup: Setup, job: Job, advice: str = "") -> None:
    """Fill an empty folder. `name` is that of its job, and `advice` is on its resources."""
    model, universe, flows, table = setup.model, setup.universe, setup.flows, setup.table
    plan = Plan.of(setup)
    load = planned_load(plan, setup, setup.particle_count)
    for_gadget, layout = gadget_files(plan, load, table, job, name)
    texts = {
        **for_gadget,
        "response.txt": table.text.decode(),
        "spectrum.txt": format_ngenic_spectrum(setup.linear, setup.a_start, table.checksum),
        "linear.csv": setup.linear_csv,
    }
    for file, content in texts.items():
        (folder / file).write_text(content, encoding="utf-8")
    (folder / "job.sh").chmod(0o755)
    if setup.simulation.exact_output_times is None and EXACT not in texts["Config.sh"].split():
        model = model.with_keys({"exact_output_times": False})
    save_model(model, folder / "model.toml", comment="The model of this run. Do not edit it here.")

    fixed = [*folder.glob("model*"), folder / "linear.csv", folder / "response.txt"]
    editable = set(folder.iterdir()) - set(fixed)
    record = {
        "format": RUN_VERSION,
        "versions": {
            "pysupereasy": __version__,
            "python": platform.python_version(),
            **{package: version(package) for package in ("classy", "numpy", "scipy")},
        },
        "A_s": setup.A_s,
        "Omega_cb": universe.Omega_cb,
        "Omega_hdm": universe.Omega_hdm,
        "N_eff": setup.matter.whole.N_eff,
        "joined_km_s": setup.joined_km_s,
        "cb": setup.matter.cb,
        "ranks": layout.ranks,
        "memory_per_rank_MiB": layout.memory_MiB,
        "advice": advice,
        "outputs": plan.outputs,
        "flows": [flows.speed_km_s.tolist(), flows.Omega.tolist()],
        "slow_flows": setup.slow,
        "converted_flows": setup.converted,
        "origin": asdict(setup.origin),
        "sha256": {path.name: digest_of(path) for path in sorted(fixed)},
        "editable": {path.name: written_digest(path) for path in sorted(editable)},
    }
    write_record(folder, record)


def _fitted_setup(model: Model, job: Job) -> tuple[Setup, str]:
    setup = set_up(model)
    simulation, advice = fitted(setup, job)
    if simulation.model_dump() == setup.simulation.model_dump():
        return setup, advice
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # they have been given
        return set_up(model.replace(simulation=simulation)), advice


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
    loaded, job = as_model(model, method), job or Job()
    with new_run_folder(output, force) as folder:
        setup, advice = _fitted_setup(loaded, job)
        write_folder(folder, Path(output).resolve().name, setup, job, advice)
    return Run(output)

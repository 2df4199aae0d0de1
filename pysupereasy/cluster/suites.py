"""A model, its reference and their paired phases, as run folders side by side."""

import shutil
from dataclasses import replace
from pathlib import Path

from ..cosmology.model_file import as_model
from ..gadget.resources import Job
from ..runs.creation import make_params
from ..runs.run import Run
from ..schema.model import Model
from ..support.errors import InputError
from ..support.files import PathLike, write_text
from ..support.templating import TEMPLATES

_SHARED = (
    *("h", "Omega_m", "Omega_b", "Omega_k", "w0", "wa", "T_cmb_K", "Y_He"),
    *("n_s", "alpha_s", "k_pivot_Mpc"),
)


def _reference_of(run: Run, given: Model | None) -> Model:
    """In the same box, and from the same start."""
    if given:
        return given.replace(simulation=run.simulation)
    if run.record["A_s"] is None:
        raise InputError("the model has a spectrum of its own, so its reference must be named")
    keys = run.universe.cosmology.stated()
    cosmology = {key: keys[key] for key in _SHARED if key in keys} | {"A_s": run.record["A_s"]}
    return Model(cosmology=cosmology, response=run.model.response, simulation=run.simulation)


def make_suite(
    model: Model | PathLike,
    output: PathLike,
    *,
    reference: Model | PathLike | None = None,
    paired: bool = True,
    job: Job | None = None,
) -> dict[str, Run]:
    """Write the folders of a model and its reference, and submit.sh for all of them.

    Folders with the same Config.sh share a binary. The first is that of `job`, and each other
    one has the name of its first folder added, as in Gadget4-model-paired.

    Args:
        model: A model with a `simulation` section, or its file.
        output: A new folder, to hold the others.
        reference: It runs in the model's box. By default it has the model's Ω_m and A_s, with all
            matter cold and massless neutrinos.
        paired: Whether each has a twin with opposite phases.
        job: The scheduler and resources; its binary is by default ../Gadget4.

    Returns:
        The runs model, reference, model-paired and reference-paired, by these names.
    """
    root, job = Path(output), job or Job(binary="../Gadget4")
    first, given = as_model(model), as_model(reference) if reference else None
    if root.exists() and (root.is_file() or any(root.iterdir())):
        raise InputError(f"{output} exists; choose another name")
    runs: dict[str, Run] = {}
    binaries: dict[str, str] = {}  # by Config.sh

    def add(name: str, member: Model) -> None:
        runs[name] = make_params(member, root / name, job=job)
        config = (root / name / "Config.sh").read_text()
        binary = binaries.setdefault(config, f"{job.binary}-{name}" if binaries else job.binary)
        if binary != job.binary:
            runs[name] = make_params(
                member, root / name, job=replace(job, binary=binary), force=True
            )

    was_there = root.exists()
    try:
        add("model", first)
        add("reference", _reference_of(runs["model"], given))
        for name, run in list(runs.items()) if paired else ():
            simulation = run.simulation.replace(paired_phases=not run.simulation.paired_phases)
            add(f"{name}-paired", run.model.replace(simulation=simulation))
        script = TEMPLATES.get_template("submit.sh").render(job=job, names=list(runs))
        write_text(root / "submit.sh", script)
        (root / "submit.sh").chmod(0o755)
    except BaseException:
        for name in runs:
            shutil.rmtree(root / name)
        if not was_there and root.is_dir() and not any(root.iterdir()):
            root.rmdir()
        raise
    return runs

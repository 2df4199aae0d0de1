"""Writing a suite: models, their references and their paired phases, side by side."""

import hashlib
import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from ..cosmology.model_file import as_model, save_model
from ..gadget.resources import Job
from ..runs.creation import make_params
from ..runs.run import Run
from ..runs.suite import TWIN, UPDATING, Member, Parameter, Suite, is_suite, run_names, write_suite
from ..schema.model import Model, simulation_of
from ..support.arrays import integer
from ..support.errors import InputError, blaming
from ..support.files import PathLike, whole_file, write_text
from ..support.folders import LOCK, locked
from ..support.progress import track
from ..support.templating import TEMPLATES
from ..transfer.power import cold_reference
from .designs import MOST_MEMBERS, described, design, member_of, parameters_of
from .folder import Folder

_MEMBERS_A_PARAMETER = 8
_OURS = re.compile(rf"(model|reference)(-\d+)?({TWIN})?|{LOCK}")


def _digest(models: list[Model | None]) -> str:
    with tempfile.TemporaryDirectory() as name:
        for number, model in enumerate(filter(None, models)):
            save_model(model, Path(name, f"{number}.toml"))
        texts = [path.read_bytes() for path in sorted(Path(name).iterdir())]
    return hashlib.sha256(b"\0".join(texts)).hexdigest()


class _Writer:
    """Folders with the same Config.sh share a binary. Those that are `kept` stay as they are."""

    def __init__(self, root: Path, job: Job, kept: list[str]) -> None:
        self.root, self.job, self.made = root, job, list[Path]()
        self.runs = {name: Run(root / name) for name in kept}
        folders = [Folder(run) for run in self.runs.values()]
        self._binaries = {x.text("Config.sh"): x.request.binary or job.binary for x in folders}

    def add(self, name: str, model: Model) -> Run:
        if name not in self.runs:
            path, job = self.root / name, self.job
            self.made += [path] * (not path.exists())
            self.runs[name] = make_params(model, path, job=job, force=True)
            own = f"{job.binary}-{name}" if self._binaries else job.binary
            binary = self._binaries.setdefault((path / "Config.sh").read_text(), own)
            if binary != job.binary:
                own_job = replace(job, binary=binary)
                self.runs[name] = make_params(model, path, job=own_job, force=True)
        return self.runs[name]

    def add_twin(self, name: str) -> None:
        run = self.runs[name]
        self.add(
            name + TWIN, run.model.with_keys({"paired_phases": not run.simulation.paired_phases})
        )

    def scripts(self, names: list[str], as_array: bool, force: bool) -> None:
        """A design's scripts read the names from a file, so that more members leave edits alone."""
        texts = {"submit.sh": TEMPLATES.get_template("submit.sh").render(job=self.job, names=names)}
        if as_array:
            sizes = {
                (x.record["ranks"], x.record["memory_per_rank_MiB"]): x for x in self.runs.values()
            }
            header = re.findall(
                r"(?m)^#(?:SBATCH|PBS) .*", Folder(sizes[max(sizes)]).text("job.sh")
            )
            slurm = any(line.startswith("#SBATCH") for line in header)
            header = [re.sub(r"(--job-name=|-N )g4-.*", r"\1g4-suite", line) for line in header]
            texts = {
                name: TEMPLATES.get_template(template).render(slurm=slurm, header=header)
                for name, template in [("submit.sh", "submit_array.sh"), ("array.sh", "array.sh")]
            }
            with whole_file(self.root / "runs.txt") as partial:
                partial.write_text("".join(f"{name}\n" for name in names))
        for name, text in texts.items():
            if force or not (self.root / name).exists():
                write_text(self.root / name, text, force)
                (self.root / name).chmod(0o755)


def _kept(
    root: Path, digest: str, parameters: list[Parameter], count: int, paired: bool, force: bool
) -> list[str]:
    """The runs of an earlier suite that this one extends."""
    if root.is_file() or not (
        is_suite(root) or all(_OURS.fullmatch(x.name) for x in root.glob("*"))
    ):
        raise InputError(f"{root} exists, and is no suite; choose another name")
    if force or all(path.name == LOCK for path in root.glob("*")):
        return []
    if is_suite(root) and count > len((suite := Suite(root)).members):
        if (suite.digest, suite.parameters, suite.paired) == (digest, parameters, paired):
            return suite.names
        raise InputError(
            f"{root} has another model, reference, ranges or pairing, so more members cannot "
            "extend it; choose another name, or update it with --force"
        )
    raise InputError(f"{root} exists; choose another name, or update it with --force")


def _write_members(
    writer: _Writer,
    models: list[tuple[dict[str, float], Model]],
    given: Model | None,
    paired: bool,
) -> list[Member]:
    """All have the box, the start and so the steps of the first."""
    members, references = list[Member](), list[Model]()
    for number, (values, model) in enumerate(track(models, "members")):
        name = f"model-{number:03d}" if values else "model"
        with blaming(described(values)) if values else nullcontext():
            if number:
                first = writer.runs[members[0].name].simulation
                keys = "start_redshift", "mesh", "precision"
                model = model.with_keys({key: getattr(first, key) for key in keys})
            run = writer.add(name, model)
            reference = (given or cold_reference(model)).replace(simulation=run.simulation)
            references += [reference] * (reference not in references)
            shared = f"reference-{references.index(reference):03d}" if values else "reference"
            writer.add(shared, reference)
            for each in (name, shared) * paired:
                writer.add_twin(each)
        members.append(Member(name, shared, values))
    return members


def make_suite(
    model: Model | PathLike,
    output: PathLike,
    *,
    reference: Model | PathLike | None = None,
    paired: bool = True,
    job: Job | None = None,
    vary: Mapping[str, Sequence[float]] | None = None,
    members: int | None = None,
    force: bool = False,
) -> dict[str, Run]:
    """Write the folders of a model or a design, with references, and submit.sh for all of them.

    Folders with the same Config.sh share a binary. The first is that of `job`, and each other
    one has the name of its first folder added, as in Gadget4-model-paired.

    Args:
        model: A model with a `simulation` section, or its file.
        output: A new folder, to hold the others; or a suite of fewer `members`, to extend.
        reference: It runs in the model's box. By default each member's has its Ω_m and A_s, with
            all matter cold and massless neutrinos. Members with the same one share its runs.
        paired: Whether each has a twin with opposite phases.
        job: The scheduler and resources; its binary is by default ../Gadget4.
        vary: The least and greatest value of some keys, as `Model.with_keys` names them.
        members: How many points of a Sobol design over those; by default eight for each key.
        force: Update an earlier suite, as `make_params` does each of its folders.

    Returns:
        The runs by their names: model, reference, model-paired and reference-paired. In a design
        they have numbers, as in model-000-paired.
    """
    root, first, given = Path(output), as_model(model), as_model(reference) if reference else None
    simulation, parameters = simulation_of(first), parameters_of(first, vary or {})
    count = (
        _MEMBERS_A_PARAMETER * len(parameters) if members is None else integer(members, "members")
    )
    models: list[tuple[dict[str, float], Model]] = [({}, first)]
    if members is not None and not parameters:
        raise InputError("members needs keys to vary")
    if parameters:
        if not 2 <= count <= MOST_MEMBERS:
            raise InputError(f"members must be from 2 to {MOST_MEMBERS}, but is {count}")
        if simulation.exact_output_times is None:
            first = first.with_keys({"exact_output_times": True})
        models = [(x, member_of(first, parameters, x)) for x in design(first, parameters, count)]
    state = _digest([first, given]), parameters, count, paired, force
    _kept(root, *state)  # before the lock, which would leave a file in a stranger's folder
    was_there = root.exists()
    root.mkdir(parents=True, exist_ok=True)
    try:
        with locked(root):
            writer = _Writer(root, job or Job(binary="../Gadget4"), _kept(root, *state))
            was_whole = not (root / UPDATING).exists()
            if force and is_suite(root):
                (root / UPDATING).touch()
            try:
                listed = _write_members(writer, models, given, paired)
            except BaseException:
                for path in writer.made:
                    shutil.rmtree(path, ignore_errors=True)
                if was_whole and all(run.path in writer.made for run in writer.runs.values()):
                    (root / UPDATING).unlink(missing_ok=True)
                raise
            write_suite(root, parameters, listed, paired, state[0])
            (root / UPDATING).unlink(missing_ok=True)
            writer.scripts(names := run_names(listed, paired), bool(parameters), force)
    finally:
        if not was_there and all(path.name == LOCK for path in root.iterdir()):
            (root / LOCK).unlink(missing_ok=True)
            with suppress(OSError):
                root.rmdir()
    return {name: writer.runs[name] for name in names}

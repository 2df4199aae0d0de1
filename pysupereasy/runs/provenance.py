"""How a run's results came about: all that must match for noise and errors to cancel in a ratio."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from ..forces.base import BoxForce, Force
from ..forces.choice import BOX_VERSION, box_force
from ..gadget.snapshots import Snapshot, ics_files
from ..matter.start import hot_matter
from ..measure.trust import Trust
from ..particles.sets import Frame
from ..setup.plan import Origin, Setup
from ..setup.resolution import favoured_output
from ..support.errors import InputError, reading, require_version, warn
from ..support.files import whole_file
from ..support.text_input import read_text
from .results import FOLDERS, Engine
from .run import Run

BOX_RECORD = "box.json"
MAKE_ICS = "make-ics"
_FOREIGN = "an unmarked file"

_REALISATION = ("seed", "particles", "fixed_amplitudes", "paired_phases", "initial_conditions")
_SHARED_KEYS = (*_REALISATION, "mesh", "start_redshift", "lattice_redshift")
_GADGET_KEYS = ("accuracy", "precision", "exact_output_times", "max_step", "softening_Mpc_h")
# Those of Gadget-4's parameters that set the realisation, the steps or the force.
_GADGET_PARAMETERS = (
    "Seed",
    "NSample",
    "SphereMode",
    "TimeMax",
    "MaxSizeTimestep",
    "ErrTol",
    "TypeOfOpeningCriterion",
    "Softening",
    "ActivePartFracForPM",
)
_NOT_GRAVITY = ("OUTPUT_", "FOF", "SUBFIND", "MERGERTREE", "LIGHTCONE", "IDS_", "NUMBER_OF_MPI")


@dataclass(frozen=True)
class BoxRecord:
    """How the built-in box made the results in its folder. `format` is the box's version."""

    step: float
    phases: str
    format: int = BOX_VERSION

    def save(self, folder: Path) -> None:
        with whole_file(folder / BOX_RECORD) as partial:
            partial.write_text(json.dumps(asdict(self)) + "\n")

    @classmethod
    def load(cls, folder: Path) -> "BoxRecord | None":
        """None for results of the first release, which has no such file."""
        path = folder / BOX_RECORD
        if not path.exists():
            return None
        with reading(path):
            values = json.loads(read_text(path))
            require_version(path, values["format"], BOX_VERSION)
            return cls(float(values["step"]), str(values["phases"]), int(values["format"]))


def stored_force(run: Run) -> BoxForce:
    """That of the box's results."""
    record = BoxRecord.load(run.path / FOLDERS["box"])
    return box_force(run, record.step, record.format) if record else box_force(run, version=1)


def phases_in_files(run: Run) -> str:
    """What drew the modes of the folder's initial conditions."""
    if not ics_files(run.path):  # deleted, to save space
        return str(run.record.get("ics", _FOREIGN))
    return MAKE_ICS if Snapshot(run.path / "ics").origin == MAKE_ICS else _FOREIGN


def _used_parameters(run: Run) -> dict[str, str]:
    """Gadget-4's own record of them, which has any edit by hand."""
    paths = (run.path / "output/parameters-usedvalues", run.path / "param.txt")
    lines = next((read_text(path).splitlines() for path in paths if path.is_file()), [])
    return {words[0]: words[1] for words in map(str.split, lines) if len(words) > 1}


def realisation(run: Setup) -> dict[str, int | str]:
    """The marks of a file whose particles follow from the run's seed."""
    values = {key: getattr(run.simulation, key) for key in _REALISATION}
    return {key: int(value) if isinstance(value, bool) else value for key, value in values.items()}


def strangeness(run: Run, snapshot: Snapshot) -> str | None:
    """What shows that a snapshot, or initial conditions, belong to another run."""
    pairs = [(key, snapshot.mark.get(key, value), value) for key, value in realisation(run).items()]
    used = _used_parameters(run)
    for key in snapshot.parameters.keys() & used.keys() & {"Seed", "GridSize"}:
        pairs.append((key, str(snapshot.parameters[key]), used[key].partition(".")[0].lstrip("+0")))
    for key, theirs, ours in pairs:
        if theirs != ours:
            return f"was made for another run: its {key} is {theirs}, and this run's {ours}"
    is_foreign = snapshot.origin and snapshot.table != run.table.checksum
    return "was made for another run, with another response table" if is_foreign else None


def require_own(run: Run, snapshot: Snapshot) -> None:
    snapshot.require_box(run.simulation.box_Mpc_h)
    if fault := strangeness(run, snapshot):
        raise InputError(f"{snapshot.base} {fault}")


def frame_of(run: Run, snapshot: Snapshot) -> Frame:
    """One of the run's own, with its states."""
    require_own(run, snapshot)
    return snapshot.frame(hot_matter(run).endings)


def _phases(run: Run, engine: Engine) -> str:
    """What drew the modes of the engine's results. A seed means other phases to each."""
    if run.origin.phases:
        return run.origin.phases
    if engine == "box":
        record = BoxRecord.load(run.path / FOLDERS["box"])
        return record.phases if record else MAKE_ICS
    return phases_in_files(run) if _used_parameters(run).get("ReadyMadeICs") == "1" else "NGENIC"


def origin_of(run: Run, engine: Engine) -> Origin:
    """That of the engine's results. Someone else's initial conditions have no correction."""
    drawn = _phases(run, engine)
    lattice_a = 0.0 if drawn == _FOREIGN else run.origin.lattice_a
    version = run.origin.box_version
    if engine == "box" and not run.origin.engine:
        record = BoxRecord.load(run.path / FOLDERS["box"])
        version = record.format if record else 1
    return Origin(run.origin.a, lattice_a, run.origin.engine or engine, drawn, version)


def trust_of(run: Run, engine: Engine) -> Trust:
    """That of the engine's results."""
    origin = origin_of(run, engine)
    first = box_force(run, version=origin.box_version) if origin.engine == "box" else Force(run)
    return Trust(stored_force(run) if engine == "box" else Force(run), first, origin)


def warn_of_changed_engine(run: Run, engine: Engine) -> None:
    """A continued run cannot be refitted, as its particles have moved on."""
    origin = run.origin
    if origin.engine not in (None, engine) and origin.lattice_a > run.a_start:
        warn(
            f"{run.path} has the lattice correction for the engine {origin.engine}, so its small "
            f"scales grow wrongly in the engine {engine}; make both parts in one engine"
        )


def _number(text: str) -> str:
    try:
        return f"{float(text):.6g}"
    except ValueError:
        return text


def _facts(run: Run, engine: Engine) -> dict[str, object]:
    simulation, origin = run.simulation, origin_of(run, engine)
    facts: dict[str, object] = {key: getattr(simulation, key) for key in _SHARED_KEYS}
    facts |= {"lattice_correction": bool(origin.lattice_a), "phases": origin.phases}
    facts["first engine"] = origin.engine
    if simulation.lattice_redshift is None and origin.lattice_a:
        facts["the output that the lattice correction aims at"] = favoured_output(simulation)
    if engine == "box":
        record = BoxRecord.load(run.path / FOLDERS["box"])
        facts["step"] = record.step if record else "unknown"
        return facts | stored_force(run).settings()
    facts |= {key: getattr(simulation, key) for key in _GADGET_KEYS}
    options = [each for each in simulation.gadget_options if not each.startswith(_NOT_GRAVITY)]
    facts["gadget_options"] = " ".join(sorted(options)) or "none"
    used = _used_parameters(run).items()
    return facts | {key: _number(text) for key, text in used if key.startswith(_GADGET_PARAMETERS)}


def differences(run: Run, reference: Run, engine: Engine) -> list[str]:
    """Each setting in which the two runs' results differ, with both values."""
    ours, theirs = _facts(run, engine), _facts(reference, engine)
    return [
        f"{key} ({value} and {theirs[key]})"
        for key, value in ours.items()
        if theirs.get(key, value) != value
    ]

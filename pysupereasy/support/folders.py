"""Changing several files of a folder as one step, with one command at a time.

New files are written into a hidden folder, with a plan of what makes way for them. Renaming that
folder commits the change. If a kill stops the moves that follow, the next command finishes them.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import filelock

from .errors import InputError, reading, require_version, warn
from .files import PathLike, is_earlier_output, sync, unused_name

LOCK = ".lock"
PENDING = ".pysupereasy-update"
_STAGING = f"{PENDING}-partial"
_PLAN = ".plan.json"
_PLAN_VERSION = 1
# A run cannot start without these, so they leave first and arrive last.
_KEYS = ("param.txt", "run.json")


@dataclass
class Clearance:
    """What makes way for new files. Any other file with the name of a new one is moved aside."""

    drop: set[str] = field(default_factory=set)  # ours, and with nothing of the user's in them
    aside: set[str] = field(default_factory=set)  # kept in earlier-N, even if they are in `drop`
    reason: str = "may hold work of yours"


Survey = Callable[[Path, Path], Clearance]  # of the folder and the new files


def _finish(folder: Path) -> None:
    """Safe to repeat: no new file arrives until the plan is carried out and gone."""
    pending = folder / PENDING
    if (pending / _PLAN).exists():
        with reading(pending / _PLAN):
            plan = json.loads((pending / _PLAN).read_text("utf-8"))
            require_version(pending / _PLAN, plan["format"], _PLAN_VERSION)
            aside, earlier = set(plan["aside"]), folder / Path(plan["to"]).name
            names = sorted(aside | set(plan["drop"]), key=lambda name: name not in _KEYS)
        for path in (folder / Path(name).name for name in names):
            if path.name not in aside:
                path.unlink(missing_ok=True)
            elif os.path.lexists(path):
                earlier.mkdir(exist_ok=True)
                path.rename(earlier / path.name)
        (pending / _PLAN).unlink()
    if pending.exists():
        for path in sorted(pending.iterdir(), key=lambda path: path.name in _KEYS):
            path.rename(folder / path.name)
        pending.rmdir()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other commands from writing into the folder, and finish what a killed one began."""
    with ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(folder / LOCK, timeout=0))
        except filelock.Timeout:
            raise InputError(
                f"another command is writing into {folder}; wait until it ends"
            ) from None
        except NotImplementedError:
            warn(f"the file system of {folder} has no locks, so run one command on it at a time")
        _finish(folder)
        shutil.rmtree(folder / _STAGING, ignore_errors=True)
        yield


def is_locked(folder: Path) -> bool:
    """Whether a command is writing into the folder."""
    try:
        if (folder / LOCK).exists():
            with filelock.FileLock(folder / LOCK, timeout=0):
                pass
    except filelock.Timeout:
        return True
    except (OSError, NotImplementedError):  # as in another user's folder
        pass
    return False


def _listed(names: set[str]) -> str:
    return ", ".join(sorted(names)[:6]) + ", …" * (len(names) > 6)


@contextmanager
def changed_folder(folder: Path, survey: Survey) -> Iterator[Path]:
    """Yield an empty folder, whose files enter the locked `folder` if the block succeeds."""
    staging = folder / _STAGING
    try:
        staging.mkdir()
        yield staging
        clearance = survey(folder, staging)
        present, new = set(os.listdir(folder)), set(os.listdir(staging))  # noqa: PTH208
        aside = (clearance.aside | (new - clearance.drop)) & present
        earlier = unused_name(folder, "earlier")
        plan = {"to": earlier.name, "aside": sorted(aside), "drop": sorted(clearance.drop - aside)}
        (staging / _PLAN).write_text(json.dumps({"format": _PLAN_VERSION, **plan}), "utf-8")
        for path in staging.iterdir():
            sync(path)
        staging.rename(folder / PENDING)
    except OSError as error:
        if not error.filename or _STAGING in str(error.filename):
            error.filename = str(folder)
        raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    _finish(folder)
    if aside:
        warn(f"moved to {earlier}, as they {clearance.reason}: {_listed(aside - clearance.drop)}")


def _is_empty(folder: Path) -> bool:
    return all(path.name in (LOCK, _STAGING) for path in folder.iterdir())


def read_record(path: Path, *keys: str) -> dict[str, Any] | None:
    """A JSON file of ours, known by its format and keys; None for any other file."""
    with suppress(OSError, ValueError, RecursionError):
        record = json.loads(path.read_bytes()) if path.stat().st_size < 2**26 else None
        if isinstance(record, dict) and all(key in record for key in keys):
            return record if isinstance(record.get("format"), int) else None
    return None


@contextmanager
def new_folder(
    path: PathLike,
    marker: str,
    force: bool = False,
    keys: tuple[str, ...] = ("sections",),
    survey: Survey | None = None,
) -> Iterator[Path]:
    """`changed_folder` for a name that the user gave.

    Even `force` changes only a folder of the same kind, whose JSON file `marker` has these `keys`.
    Without a `survey`, earlier outputs of ours make way for new ones of the same names.
    """
    folder = Path(path)

    def check() -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{path} is a file, but a folder is to be written there")
        if not folder.exists() or _is_empty(folder) or (folder / PENDING).exists():
            return
        if read_record(folder / marker, *keys) is None:
            raise InputError(f"{path} has no {marker} of ours, so it is not ours to replace")
        if not force:
            raise InputError(f"{path} exists; choose another name, or update it with --force")

    def outputs(old: Path, new: Path) -> Clearance:
        ours = {each.name for each in new.iterdir() if is_earlier_output(old / each.name, each)}
        return Clearance(ours | {marker})

    check()  # before the lock, which would leave a file in a stranger's folder
    made = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with locked(folder):
            check()
            try:
                with changed_folder(folder, survey or outputs) as staging:
                    yield staging
            finally:
                if made and _is_empty(folder):
                    (folder / LOCK).unlink(missing_ok=True)
    finally:
        if made:
            with suppress(OSError):  # it is empty only after a failure
                folder.rmdir()

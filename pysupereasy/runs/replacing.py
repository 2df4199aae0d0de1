"""Writing a run folder over an earlier one, and losing nothing."""

import filecmp
import hashlib
import re
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from ..gadget.jobs import HISTORY, refuse_active_job
from ..gadget.run_files import set_parameter
from ..gadget.snapshots import ics_files
from ..support.errors import require_version, warn
from ..support.files import PathLike
from ..support.folders import Clearance, new_folder, read_record
from .results import FOLDERS
from .run import RECORD, RUN_VERSION, write_record

_KEYS = ("versions", "sha256", "converted_flows")
_EDITABLE_IN_FORMAT_1 = ("Config.sh", "job.sh", "outputs.txt", "param.txt", "spectrum.txt")
_RESULTS = (*FOLDERS.values(), Path(HISTORY).parent.name)
_READY_MADE = re.compile(rb"(?m)^[ \t]*ReadyMadeICs[ \t]+(\S+)")


def written_digest(path: Path) -> str:
    """Of a file that users may edit, but for the one value that `make_ics` changes."""
    return hashlib.sha256(_READY_MADE.sub(b"", path.read_bytes())).hexdigest()


def _same(old: Path, new: Path, name: str) -> bool:
    return (old / name).is_file() and filecmp.cmp(old / name, new / name, shallow=False)


def _unedited(old: Path, new: Path, digests: dict[str, Any]) -> set[str]:
    def is_ours(name: str) -> bool:
        if not (old / name).is_file():
            return False
        fresh = written_digest(new / name) if (new / name).is_file() else None
        return written_digest(old / name) in (digests[name], fresh)

    return set(filter(is_ours, digests))


def _keep_results(old: Path, new: Path, before: dict[str, Any], after: dict[str, Any]) -> None:
    found = _READY_MADE.search((old / "param.txt").read_bytes())
    if "ics" in before:
        write_record(new, after | {"ics": before["ics"]})
    if found and found[1] == b"1":  # or the run would go back to NGENIC's phases
        text = (new / "param.txt").read_text("utf-8")
        (new / "param.txt").write_text(set_parameter(text, "ReadyMadeICs", 1), "utf-8")
    if any(old.glob("output/restartfiles/*")) and before.get("ranks") != after["ranks"]:
        warn(
            f"the restart files in {old / 'output'} need {before.get('ranks')} ranks, but the "
            f"folder now asks for {after['ranks']}"
        )


def _survey(old: Path, new: Path) -> Clearance:
    before, after = read_record(old / RECORD, *_KEYS), read_record(new / RECORD, *_KEYS)
    if before is None or after is None:
        return Clearance()
    refuse_active_job(old)
    require_version(old, before["format"], RUN_VERSION)
    editable = before.get("editable", dict.fromkeys(_EDITABLE_IN_FORMAT_1))
    ours = {name for name in {**before["sha256"], **editable} if (old / name).exists()}
    drop = _unedited(old, new, {**before["sha256"], **editable}) | {RECORD}
    starts = [path.name for path in ics_files(new)]
    physics = ("sha256", "outputs", "origin")
    fits = all(before.get(key) == after[key] for key in physics) and "param.txt" in ours
    results = {path.name for path in ics_files(old)}
    results |= {name for name in _RESULTS if any((old / name).glob("*"))}
    if "Config.sh" in ours and not _same(old, new, "Config.sh"):
        warn(f"{old / 'Config.sh'} changes, so a Gadget-4 built from it must be compiled again")
    if not results:
        return Clearance(drop, ours - drop, "were edited")
    if fits and all(_same(old, new, name) for name in starts):
        _keep_results(old, new, before, after)
        return Clearance(drop | set(starts), ours - drop, "were edited")
    # With the files that describe them, the results still open as a run.
    return Clearance(drop, results | ours | {RECORD}, "do not belong to the new run")


def new_run_folder(path: PathLike, force: bool) -> AbstractContextManager[Path]:
    """Yield an empty folder, whose files become those of the run at `path`.

    With `force`, results stay if the run is the same, and else move to earlier-N with its files.
    """
    return new_folder(path, RECORD, force, _KEYS, _survey)

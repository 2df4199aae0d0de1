"""A compiled Gadget-4: the options that it was built with, and whether it starts."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..gadget.options import LISTENERS, format_options, parse_options, whole
from ..gadget.parameters import names_file, set_parameter
from ..support.errors import InputError
from .capacity import memory_needed_MiB
from .folder import Finding, Folder, error, warning

# The list that Gadget-4 prints when it starts.
_LIST = re.compile(rb"(?:    [A-Za-z_]\w*(?:=[!-~]*)?\n?)+")
_FAILURE = re.compile(r"SUPEREASY error.*|Code termination.*?line \d+:\s*.*|Error(\.| in file) .*")
_TRIAL_MIB = 4096  # what a login node can spare
_TRIAL_SECONDS = 600


def find_binary(folder: Folder, given: Path | None) -> Path | None:
    """None if job.sh does not name it plainly."""
    name = str(given.absolute()) if given else folder.request.binary
    if name is None:
        return None
    path = folder.path / name if "/" in name else Path(shutil.which(name) or folder.path / name)
    if not path.is_file():
        raise InputError(f"the binary {name} is missing; compile Gadget-4 with Config.sh")
    if not os.access(path, os.X_OK):
        raise InputError(f"the binary {name} is not executable")
    return path.absolute()


def of_binary(folder: Folder, binary: Path | None) -> Iterator[Finding]:
    data = binary.read_bytes() if binary else b""
    at = data.find(b"    SELFGRAVITY")
    if binary is None or at < 0:
        yield warning("job.sh names no compiled Gadget-4, so its options are not checked")
        return
    near = data[max(at - 2**14, 0) : at + 2**14]
    listed = next(text for text in _LIST.findall(near) if b"    SELFGRAVITY" in text)
    built = set(format_options(parse_options(listed.decode().splitlines())))
    wanted = set(format_options(folder.options))
    sides = {"without": wanted - built, "with": built - wanted}
    if parts := [f"{word} {', '.join(sorted(each))}" for word, each in sides.items() if each]:
        yield error(f"{binary.name} is not from Config.sh: it was built {' and '.join(parts)}")
    if "SUPEREASY" in built and b"pysupereasy-restart" not in data:
        table = folder.text("response.txt").split()[1]
        yield (warning if table == "1" else error)(
            f"{binary.name} has the patch of an earlier release; patch and compile it again"
        )
    if b"memfd_create" not in data:
        yield warning(
            f"{binary.name} takes its memory from /dev/shm, which is often half of a node's"
        )


def _launch(command: list[str], place: str) -> tuple[int | None, str]:
    """The exit status, or None after the time limit, and all that was printed."""
    with (
        Path(place, "log").open("w+", errors="replace") as log,
        subprocess.Popen(
            command,
            cwd=place,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        ) as process,
    ):
        try:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_TRIAL_SECONDS)
        finally:
            if (status := process.poll()) is None:
                os.killpg(process.pid, signal.SIGTERM)
        log.seek(0)
        return status, log.read()


def of_start(folder: Folder, binary: Path | None) -> Iterator[Finding]:
    """In a scratch folder, up to the first force. A larger run only reads its files."""
    if binary is None or not shutil.which("mpirun"):
        raise InputError("a start-up needs mpirun on the PATH, and a binary; give --binary")
    listeners = whole(folder.options, LISTENERS, 1)
    ranks, memory = 2 * listeners if listeners > 1 else 1, memory_needed_MiB(folder, 1)
    fits = ranks * memory <= _TRIAL_MIB
    text = folder.text("param.txt")
    changes = {"OutputDir": "output", "TimeLimitCPU": 0, "MaxMemSize": memory if fits else 300}
    for name, value in folder.values.items():
        if names_file(name) and name not in ("OutputDir", "SnapshotFileBase"):
            changes[name] = Path("run", value)
    for name, change in changes.items():
        text = set_parameter(text, name, change)
    with tempfile.TemporaryDirectory(prefix="pysupereasy-") as place:
        Path(place, "run").symlink_to(folder.path.absolute())
        for path in folder.path.glob("ewald*.dat"):  # which take minutes to make
            Path(place, path.name).symlink_to(path.absolute())
        Path(place, "param.txt").write_text(text, encoding="utf-8")
        # To convert a snapshot, Gadget-4 reads all else first and allocates no mesh.
        flags = ["0"] if fits else ["5", "0"]
        status, log = _launch(
            ["mpirun", "-np", str(ranks), str(binary), "param.txt", *flags], place
        )
    failure = _FAILURE.search(log)
    if not fits and failure and "snapshot_000" in failure[0] and "SUPEREASY: NLR" in log:
        yield warning(f"the run needs over {_TRIAL_MIB} MiB, so its start-up made no particles")
    elif status is None:
        yield warning(f"the start-up was given up after {_TRIAL_SECONDS} s")
    elif status or "tree force computation done" not in log:
        lines = [line for line in log.splitlines() if re.search(r"\w", line)]
        cause = failure[0] if failure else " ".join(lines[-3:])
        yield error(f"the start-up failed: {' '.join(cause.split())[:600]}")

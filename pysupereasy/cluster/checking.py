"""Checking a run folder before it waits in a queue."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..runs.run import RECORD, Run
from ..runs.suite import Suite, is_suite
from ..support.errors import InputError
from ..support.files import PathLike
from . import analysing, capacity, consistency
from .binary import find_binary, of_binary, of_start
from .folder import Finding, Folder, error


def _findings(each: Callable[[Folder], Iterator[Finding]], folder: Folder) -> Iterator[Finding]:
    try:
        yield from each(folder)
    except InputError as failure:
        yield error(str(failure))
    except OSError as failure:
        yield error(f"{failure.filename}: {failure.strerror}")
    except KeyError:
        pass  # it needs a parameter or the ranks, whose fault another check names


def check(
    run: Run | PathLike, binary: PathLike | None = None, start: bool = False
) -> list[Finding]:
    """What would stop or spoil a Gadget-4 run of the folder as it now stands. It changes nothing.

    Args:
        run: The folder, with any edits by hand; or a suite, whose findings name their runs.
        binary: A compiled Gadget-4, in place of the one that job.sh names.
        start: If there is no error, also start it with `mpirun`, in a scratch folder.

    Returns:
        Errors first, then warnings. The list is empty if all is well.
    """
    path, given = run.path if isinstance(run, Run) else Path(run), Path(binary) if binary else None
    if is_suite(path):
        names = Suite(path).names
        every = [
            replace(finding, message=f"{name}: {finding.message}")
            for name in names
            for finding in check(path / name, binary, start)
        ]
        with suppress(InputError, OSError, KeyError):  # which a run's own findings name
            every += capacity.of_space(*(Folder(Run(path / name)) for name in names))
        return sorted(every, key=lambda finding: finding.level)
    try:
        folder = Folder(Run(path))
    except InputError as failure:
        if not (path / RECORD).exists():
            raise
        return [error(str(failure))]
    checks = [
        *consistency.CHECKS,
        *capacity.CHECKS,
        analysing.of_request,
        lambda _: of_binary(folder, find_binary(folder, given)),
    ]
    found = [finding for each in checks for finding in _findings(each, folder)]
    if start and all(finding.level != "error" for finding in found):
        found += _findings(lambda _: of_start(folder, find_binary(folder, given)), folder)
    return sorted(dict.fromkeys(found), key=lambda finding: finding.level)

"""Patching a Gadget-4 tree: all or nothing, repeatable, and reversible byte for byte."""

import difflib
import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Literal

from pysupereasy.support.errors import InputError

from . import marks
from .hooks import HOOKS, NOTES, Hook, Note
from .locate import NotFoundError, Source
from .placement import add_hooks, add_note, hook_insertions

FOLDER = "src/supereasy"
_PARTIAL = ".pysupereasy-partial"
Texts = dict[str, str | None]  # by path in the tree; None where there is no file


@dataclass(frozen=True)
class Changes:
    """What a patch or revert changes, or would change."""

    before: Texts
    after: Texts

    def __repr__(self) -> str:
        return f"Changes({len(self.after)} files)"

    @property
    def paths(self) -> list[str]:
        return sorted(self.after)

    @property
    def diff(self) -> str:
        lines: list[str] = []
        for path in self.paths:
            sides = [(self.before[path], f"a/{path}"), (self.after[path], f"b/{path}")]
            texts = [[line + "\n" for line in (text or "").split("\n")] for text, _ in sides]
            for text in texts:
                last = text.pop()
                text += [last + "\\ No newline at end of file\n"] if last != "\n" else []
            old, new = ("/dev/null" if text is None else name for text, name in sides)
            lines += difflib.unified_diff(texts[0], texts[1], old, new)
        return "".join(lines).encode("latin-1").decode(errors="replace")


def _entries() -> list[Hook | Note]:
    return [*HOOKS, *NOTES]


def _read(path: Path) -> str:
    return path.read_bytes().decode("latin-1")  # any bytes survive this


def _own_sources() -> dict[str, str]:
    library = files("pysupereasy.c_module")
    folders = [library / "include", library / "src", files(__package__) / "adapter"]
    sources = {
        entry.name: entry.read_bytes().decode("latin-1")
        for folder in folders
        for entry in folder.iterdir()
        if entry.name.endswith((".c", ".cc", ".h"))
    }
    # Gadget-4 has no rule for C, so the library enters as one C++ unit.
    included = ["gadgetconfig.h", *sorted(name for name in sources if name.endswith(".c"))]
    sources["library.cc"] = "".join(f'#include "{name}"\n' for name in included)
    return dict(sorted(sources.items()))


def _current(tree: Path) -> dict[str, str]:
    """The files that this patch touches, and any that an earlier version did."""
    known = {entry.file for entry in _entries()}
    candidates = [
        *tree.glob("*"),
        *(p for top in ("src", "documentation", "buildsystem") for p in (tree / top).rglob("*")),
    ]
    texts = {}
    for path in {*candidates, *(tree / name for name in known)}:
        name = path.relative_to(tree).as_posix()
        is_source = path.suffix in (".c", ".cc", ".cpp", ".h", ".md", ".sh") or path.name in (
            "Makefile",
            "defines_extra",
        )
        if is_source and path.is_file():
            text = _read(path)
            # A Config.sh copied from the template has marks too, but is the user's.
            marked = ">>> pysupereasy" in text and (path.suffix != ".sh" or name in known)
            if name in known or marked or name.startswith(f"{FOLDER}/"):
                texts[name] = text
    return texts


def _unpatched(current: dict[str, str], force: bool) -> dict[str, str]:
    texts = {}
    for name, text in current.items():
        try:
            if not marks.is_stamped(text):
                texts[name] = marks.strip(text, force)
            elif not (force or marks.is_unedited(text)):
                raise marks.EditedError("it was edited; --force discards the edit")
        except marks.EditedError as error:
            raise InputError(f"{name}: {error}") from None
    return texts


def _patched(clean: dict[str, str]) -> dict[str, str]:
    texts, own = dict(clean), _own_sources()
    for name, text in own.items():
        if f"{FOLDER}/{name}" in clean:
            raise InputError(f"{FOLDER}/{name} exists, and is not from this patch")
        texts[f"{FOLDER}/{name}"] = marks.stamp(text)
    values = {
        "DIGEST": marks.digest("".join(own.values())),
        "OBJECTS": " ".join(f"supereasy/{name[:-3]}.o" for name in own if name.endswith(".cc")),
    }
    sources = {name: Source(clean[name]) for name in {hook.file for hook in HOOKS} & set(clean)}
    insertions: dict[str, list[tuple[int, str, str]]] = {name: [] for name in sources}
    for entry in _entries():
        try:
            if entry.file not in clean:
                raise NotFoundError("no such file")
            if isinstance(entry, Note):
                texts[entry.file] = add_note(clean[entry.file], entry, values)
            else:
                found = hook_insertions(clean[entry.file], sources[entry.file], entry)
                insertions[entry.file] += [(at, entry.name, lines) for at, lines in found]
        except NotFoundError as error:
            raise InputError(
                f"cannot place the hook '{entry.name}' in {entry.file}: found {error}. "
                f"Nothing was changed"
            ) from None
    return texts | {name: add_hooks(clean[name], found) for name, found in insertions.items()}


def _commit(tree: Path, changes: Changes) -> None:
    """Write both versions of every file first. What is left to do, or undo, is only renaming."""
    targets = {name: (tree / name).resolve() for name in changes.paths}

    def staged(name: str, side: str) -> Path:
        return targets[name].with_name(f".{targets[name].name}.{side}{_PARTIAL}")

    def switch(name: str, side: str, texts: Texts) -> None:
        if texts[name] is None:
            targets[name].unlink(missing_ok=True)
        else:
            staged(name, side).replace(targets[name])

    sides = {"old": changes.before, "new": changes.after}
    begun = []
    try:
        (tree / FOLDER).mkdir(exist_ok=True)
        for name, target in targets.items():
            for side, texts in sides.items():
                if (text := texts[name]) is not None:
                    staged(name, side).write_bytes(text.encode("latin-1"))
                    if target.exists():
                        shutil.copymode(target, staged(name, side))
        for name in targets:
            begun.append(name)
            switch(name, "new", changes.after)
    except BaseException:
        for name in begun:
            switch(name, "old", changes.before)
        raise
    finally:
        for name in targets:
            for side in sides:
                staged(name, side).unlink(missing_ok=True)
        with suppress(OSError):
            (tree / FOLDER).rmdir()  # only if it is empty


def patch(
    tree: str | os.PathLike[str],
    action: Literal["apply", "check", "revert"] = "apply",
    force: bool = False,
) -> Changes:
    """Add the library, the adapter and the hooks to a Gadget-4 tree, or take them out again.

    An older version of the patch is replaced. "check" changes nothing, and returns what "apply"
    would change. `force` discards edits made inside the patch's own lines.
    """
    root = Path(tree)
    if action not in ("apply", "check", "revert"):
        raise InputError(f"action must be apply, check or revert, but is {action!r}")
    if not (root / "Makefile").is_file() or not (root / "src").is_dir():
        raise InputError(f"{tree} is not a Gadget-4 source tree: it has no Makefile and src/")
    current = _current(root)
    clean = _unpatched(current, force)
    wanted = clean if action == "revert" else _patched(clean)
    names = [name for name in {*current, *wanted} if current.get(name) != wanted.get(name)]
    changes = Changes(
        {name: current.get(name) for name in names}, {name: wanted.get(name) for name in names}
    )
    if names and action != "check":
        _commit(root, changes)
    return changes

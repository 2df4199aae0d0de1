"""Putting hooks into the text of a file."""

import re
import textwrap

from . import marks
from .hooks import OPTION, Hook, Note
from .locate import NotFoundError, Source, Span


def _body(text: str) -> str:
    return textwrap.dedent(text).removeprefix("\n").removesuffix("\n")


def _ahead(text: str, at: int) -> int:
    """The start of the line, if only blanks come before the offset."""
    start = text.rfind("\n", 0, at) + 1
    return at if text[start:at].strip() else start


def _behind(text: str, at: int) -> int:
    """The start of the next line, if nothing but a comment follows the offset."""
    rest = re.compile(r"[ \t]*(?://[^\n]*|/\*(?:(?!\*/)[^\n])*\*/[ \t]*)?\r?\n").match(text, at)
    return rest.end() if rest else at


def _statement(source: Source, body: Span, hook: Hook) -> Span:
    found = source.statements(body, hook.statement)
    if len(found) != hook.which[1]:
        raise NotFoundError(
            f"{len(found)} statements with '{hook.statement}' in {hook.scope}, for {hook.which[1]}"
        )
    statement = found[hook.which[0] - 1]
    if source.is_governed(statement) != hook.governed:
        raise NotFoundError(f"'{hook.statement}' under another condition in {hook.scope}")
    return statement


def hook_insertions(text: str, source: Source, hook: Hook) -> list[tuple[int, str]]:
    """Offsets in the unpatched text, and what goes there."""
    if hook.only_with and not source.mentions(hook.only_with):
        return []
    if hook.only_without and source.mentions(hook.only_without):
        return []
    head, body, parameters = source.definition(hook.scope)
    for words in hook.relies_on:
        if not source.statements(body, words):
            raise NotFoundError(f"no '{words}' in {hook.scope}")
    try:
        lines = re.sub(r"\$(\d)", lambda number: parameters[int(number[1])], _body(hook.text))
    except IndexError:
        raise NotFoundError(f"too few parameters of {hook.scope}") from None
    guarded = f"#ifdef {OPTION}\n{lines}\n#endif"
    if hook.place in ("above", "first", "last"):
        offsets = {
            "above": _ahead(text, head),
            "first": _behind(text, body.start),
            "last": _ahead(text, body.end),
        }
        return [(offsets[hook.place], guarded)]
    statement = _statement(source, body, hook)
    before, after = _ahead(text, statement.start), _behind(text, statement.end)
    if hook.place == "instead":
        return [(before, f"#ifdef {OPTION}\n{lines}\n#else"), (after, "#endif")]
    return [(before if hook.place == "before" else after, guarded)]


def add_hooks(text: str, insertions: list[tuple[int, str, str]]) -> str:
    for at, name, lines in sorted(insertions, reverse=True):
        text = marks.insert(text, at, name, lines, "//")
    return text


def add_note(text: str, note: Note, values: dict[str, str]) -> str:
    at = len(text)
    if note.before:
        found = re.search(rf"^{note.before}", text, re.MULTILINE)
        if not found:
            raise NotFoundError(f"no line that matches '{note.before}'")
        at = found.start()
    lines = re.sub(r"\$([A-Z]+)", lambda name: values[name[1]], _body(note.text))
    return marks.insert(text, at, note.name, lines, "<!--" if note.file.endswith(".md") else "#")

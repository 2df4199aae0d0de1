"""Marks around all that the patch adds, so that a tree itself says how to undo it.

Each mark carries a digest of what it covers. An edit by the user is then noticed, not lost.
"""

import hashlib
import re

_BLOCK = re.compile(
    r"^(?://|#|<!--) >>> pysupereasy (?P<name>\S+)(?P<split> split)?(?: -->)?\r?\n(?P<body>.*?)"
    r"^(?://|#|<!--) <<< pysupereasy (?P<digest>[0-9a-f]{8})(?: -->)?\r?\n",
    re.MULTILINE | re.DOTALL,
)
_STAMP = re.compile(r"/\* Installed by pysupereasy patch: ([0-9a-f]{8}) \*/\r?\n")


class EditedError(Exception):
    """Marked text is not as the patch wrote it."""


def digest(text: str) -> str:
    """White space is left out, so that formatters and line ends do not count as edits."""
    return hashlib.sha256("".join(text.split()).encode()).hexdigest()[:8]


def insert(text: str, at: int, name: str, body: str, comment: str) -> str:
    """Add whole lines at an offset. If that is not the start of a line, the line is split."""
    split = at > 0 and text[at - 1] != "\n"
    close = " -->" if comment == "<!--" else ""
    block = (
        f"{chr(10) * split}{comment} >>> pysupereasy {name}{' split' * split}{close}\n"
        f"{body}\n{comment} <<< pysupereasy {digest(body)}{close}\n"
    )
    return text[:at] + (block.replace("\n", "\r\n") if "\r\n" in text else block) + text[at:]


def strip(text: str, force: bool) -> str:
    """The text without any block."""
    for block in reversed(list(_BLOCK.finditer(text))):
        if ">>> pysupereasy" in block["body"]:
            raise EditedError(f"the hook '{block['name']}' has lost its closing mark")
        if digest(block["body"]) != block["digest"] and not force:
            raise EditedError(f"the hook '{block['name']}' was edited; --force discards the edit")
        before = text[: block.start()]
        if block["split"]:
            before = before.removesuffix("\n").removesuffix("\r")
        text = before + text[block.end() :]
    if re.search(r"(>>>|<<<) pysupereasy", text):
        raise EditedError("a hook has lost one of its two marks")
    return text


def stamp(text: str) -> str:
    return f"/* Installed by pysupereasy patch: {digest(text)} */\n{text}"


def is_stamped(text: str) -> bool:
    return _STAMP.match(text) is not None


def is_unedited(text: str) -> bool:
    found = _STAMP.match(text)
    return found is not None and digest(text[found.end() :]) == found[1]

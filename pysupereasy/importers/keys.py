"""Another code's keys, each of which must end up used, known to be harmless, or refused."""

import math
import re
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple, NoReturn

from ..schema.sufficiency import listed
from ..support.errors import InputError
from ..support.text_input import parse_number

_FLAGS = {
    **dict.fromkeys(["t", "true", ".true.", "y", "yes", "on", "1"], True),
    **dict.fromkeys(["f", "false", ".false.", "n", "no", "off", "0"], False),
}
# A name and a value, with another mark between them than the format's own.
_STRAY = re.compile(r"""["']?[A-Za-z][\w*^{}()/]*["']?[\s:;,]+["']?[-+−.]*\d\S*""")


class Entry(NamedTuple):
    key: str
    value: str
    file: Path
    line: int = 0


def assignments(
    path: Path, text: str, comments: str = "#", spaced: bool = False
) -> Iterator[Entry]:
    """The lines `key = value` that have a value. Under [section], a key is section/key.

    With `spaced`, a space may stand for the sign.
    """
    section = ""
    for number, full in enumerate(text.split("\n"), start=1):
        line = re.split(f"[{comments}]", full, maxsplit=1)[0].strip()
        key, mark, value = (part.strip() for part in line.partition("="))
        if spaced and not mark and len(line.split()) == 2:
            key, value = line.split()
        if heading := re.fullmatch(r"\[\s*(\w+)\s*\]", line):
            section = f"{heading[1]}/"
        elif value:
            yield Entry(section + " ".join(key.strip("'\"").split()), value, path, number)
        elif not (mark or spaced) and _STRAY.fullmatch(line):
            raise InputError(
                f"{path}, line {number}: expected key = value, but found {line[:60]!r}"
            )


def number(text: str, where: str) -> float:
    value = parse_number(text)
    if value is None:
        raise InputError(f"{where}: expected a number, but found {text[:40]!r}")
    return value


def positive(value: float, where: str) -> float:
    if not 1e-30 < value < 1e30:
        raise InputError(f"{where} must be positive and of a sensible size, but is {value:g}")
    return value


def _same(first: str, second: str) -> bool:
    one, other = parse_number(first), parse_number(second)
    if one is None or other is None:
        return first.strip("'\"").lower() == second.strip("'\"").lower()
    return math.isclose(one, other, rel_tol=1e-4)


class Keys:
    """The keys of one or more files of the code `code`, and the notes that reading them gives."""

    def __init__(self, code: str, name: str, entries: list[Entry]) -> None:
        self.code, self.name = code, name
        self.notes: list[str] = []
        self._entries: dict[str, list[Entry]] = {}
        self._used: set[str] = set()
        self._lacking: list[str] = []
        for entry in entries:
            earlier = self._entries.setdefault(entry.key, [])
            if any(each.file == entry.file and each.line != entry.line for each in earlier):
                raise InputError(
                    f"{entry.file}, line {entry.line}: {entry.key} is given a second time"
                )
            earlier.append(entry)

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self.name}: {reason}")

    def file_of(self, key: str) -> Path:
        return self._entries[key][0].file

    def text(self, key: str, default: str = "") -> str:
        self._used.add(key)
        if key not in self:
            return default
        first, *others = self._entries[key]
        for other in others:
            numbers = {parse_number(first.value), parse_number(other.value)}
            if len(numbers) > 1 or not _same(first.value, other.value):
                self.refuse(
                    f"{key} is {first.value[:40]} in {first.file}, but {other.value[:40]} in "
                    f"{other.file}"
                )
        return first.value

    def one_of(self, *keys: str) -> tuple[str, float] | None:
        given = [key for key in keys if self.text(key)]
        if len(given) > 1:
            self.refuse(f"give only one of {listed(given)}")
        if not given:
            return None
        return given[0], number(self.text(given[0]), f"{self.name}, {given[0]}")

    def get(self, key: str, default: float) -> float:
        """For a key whose absence means that its physics is absent."""
        found = self.one_of(key)
        return found[1] if found else default

    def require(self, key: str) -> float:
        found = self.one_of(key)
        if not found:
            self.refuse(f"it has no {key}, for which {self.code} has no default")
        return found[1]

    def positive(self, key: str, default: float | None = None) -> float:
        value = self.require(key) if default is None else self.get(key, default)
        return positive(value, f"{self.name}: {key}")

    def lacks(self, key: str, default: float) -> float:
        """Take the code's default, and say so."""
        self._lacking.append(f"{key.rpartition('/')[2]} = {default:.7g}")
        return default

    def wanted(self, key: str, default: float) -> float:
        """For a key that any cosmology has a value of."""
        found = self.one_of(key)
        return found[1] if found else self.lacks(key, default)

    def flag(self, key: str, default: bool) -> bool:
        word = self.text(key, str(default)).lower()
        if word not in _FLAGS:
            self.refuse(f"{key}: expected yes or no, but found {word[:40]!r}")
        return _FLAGS[word]

    def numbers(self, key: str, separator: str = ",") -> list[float]:
        words = [word for word in re.split(separator, self.text(key).strip('"')) if word.strip()]
        return [number(word, f"{self.name}, {key}") for word in words]

    def require_absent(self, physics: Mapping[str, Mapping[str, str]]) -> None:
        """For each kind of physics, its keys and the values, between bars, that switch it off."""
        for what, switches in physics.items():
            for key, off in switches.items():
                value = self.text(key)
                if value and not any(_same(value, each) for each in off.split("|")):
                    self.refuse(f"{key} = {value[:40]} asks for {what}, which a model cannot hold")

    def finish(self, harmless: Mapping[str, str]) -> list[str]:
        """Refuse what is left, unless it fits a pattern under a reason. Give the notes."""
        left = [key for key in self._entries if key not in self._used]
        for key in left:
            if any(key.lower() == each.lower() for each in self._used):
                self.refuse(f"{self.code} would ignore {key}, because of its letter case")
        passed = []
        for reason, patterns in harmless.items():
            fits = [
                key
                for key in left
                if any(fnmatchcase(key.replace(" ", "_"), each) for each in patterns.split())
            ]
            left = [key for key in left if key not in fits]
            if fits:
                more = f" and {len(fits) - 8} more" * (len(fits) > 8)
                passed.append(f"Not needed ({reason}): {', '.join(fits[:8])}{more}.")
        if left:
            self.refuse(
                f"unknown in a file of {self.code}: {', '.join(key[:40] for key in left[:20])}; "
                "delete what does not change the cosmology, and import it again"
            )
        lacking = f"NOT in the file, so {self.code}'s defaults stand: {', '.join(self._lacking)}."
        return [lacking] * bool(self._lacking) + self.notes + passed

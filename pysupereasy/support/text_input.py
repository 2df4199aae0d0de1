"""The one reader for text that users bring, however it was saved."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from . import limits
from .arrays import Array
from .errors import InputError
from .files import PathLike

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_COMMENT = re.compile(r"#|!|//|^\s*%|\s%")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|(?:VALUE|DIV/0|REF|NUM|NULL)!)")
# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdD]([-+]?\d+)|([-+]\d{3}))?", re.ASCII)
_WORD = re.compile(r"(?!(?:nan|inf|infinity)$)(?:[^\W\d]{2}|[^\d]*$)", re.IGNORECASE)


def read_text(path: PathLike) -> str:
    """A file's text, with plain line ends and no byte-order mark."""
    try:
        if Path(path).is_fifo() or Path(path).is_char_device():
            raise InputError(f"{path} is not a regular file")
        with Path(path).open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 3:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} looks like {encoding}, but is damaged or not text") from None
        text = data.decode("cp1252", errors="replace")  # numbers and keys are ASCII in any page
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def parse_number(text: str) -> float | None:
    """A finite number in C or Fortran notation, or None."""
    found = _NUMBER.fullmatch(text.strip().replace("−", "-"))
    if not found:
        return None
    value = float(f"{found[1]}e{found[2] or found[3] or 0}")
    return value if np.isfinite(value) else None


@dataclass(frozen=True)
class Rows:
    values: Array  # [row, column]
    lines: list[int]  # where each row stands in the file
    header: list[str]  # the fields of the last text above the rows


def _fields(line: str, decimal_comma: bool) -> list[str]:
    separators = r"[\s;|\"']+" if decimal_comma else r"[\s;|,\"']+"
    return [field for field in re.split(separators, line) if field]


def _is_damaged_row(fields: list[str], columns: int, above: list[str]) -> bool:
    """Whether a line holds a measured value, and has a row's shape or one stray field more."""
    if all(field.isdigit() or parse_number(field) is None for field in fields):
        return False  # whole numbers occur in titles, as in "Table 1"
    under_names = len(above) >= columns and all(parse_number(field) is None for field in above)
    has_stray_field = under_names and len(fields) == columns + 1 and "=" not in fields
    return len(fields) == columns or has_stray_field


def _is_heading(fields: list[str], columns: int, above: list[str]) -> bool:
    """A row with a typing error is no heading: skipping it would lose data silently."""
    if _is_damaged_row(fields, columns, above):
        return False
    numeric = [parse_number(field) is not None for field in fields]
    if len(fields) == columns and any(numeric):
        fields = fields[:1]  # "Table 1" is a title, but "0 none" is a row
    return any(parse_number(field) is None and _WORD.match(field) for field in fields)


def _parse_rows(
    lines: list[tuple[int, str]], columns: int, decimal_comma: bool
) -> list[list[float]]:
    """The rows up to the first that does not fit."""
    rows = []
    for _, line in lines:
        if decimal_comma and "." in line:
            break
        numbers = [parse_number(field.replace(",", ".")) for field in _fields(line, decimal_comma)]
        if len(numbers) != columns or None in numbers:
            break
        rows.append([number for number in numbers if number is not None])
    return rows


def read_rows(path: PathLike, columns: int) -> Rows:
    """A table of numbers. One decimal mark must hold for the whole file."""
    lines: list[tuple[int, str]] = []
    header: list[str] = []
    for number, full in enumerate(read_text(path).split("\n"), start=1):
        line = _COMMENT.split(_SPREADSHEET_ERROR.sub("nan", full), maxsplit=1)[0]
        fields = _fields(line, decimal_comma=False)
        if not lines and fields and _is_heading(fields, columns, header):
            header = fields
        elif fields:
            lines.append((number, line))
            if len(lines) > limits.TABLE_ROWS:
                raise InputError(f"{path} has more than the limit of {limits.TABLE_ROWS} rows")
    if not lines:
        raise InputError(f"{path} holds no rows of numbers")

    rows = _parse_rows(lines, columns, decimal_comma=False)
    if len(rows) < len(lines):
        rows = max(rows, _parse_rows(lines, columns, decimal_comma=True), key=len)
    if len(rows) < len(lines):
        number, line = lines[len(rows)]
        raise InputError(
            f"{path}, line {number}: expected {columns} finite number{'s' * (columns > 1)}, with "
            f"one kind of decimal mark and no digit grouping, but found {line.strip()[:60]!r}"
        )
    return Rows(np.array(rows), [number for number, _ in lines], header)

"""What a hook and a note are.

A place is a function and the identifiers of a statement in it. In a hook's text, $0 and $1 stand
for the function's parameters.
"""

from dataclasses import dataclass
from typing import Literal

OPTION = "SUPEREASY"
EXACT = "SUPEREASY_EXACT_OUTPUTS"


@dataclass(frozen=True)
class Hook:
    name: str
    file: str
    scope: str
    # Of the scope: above, first, last. Of a statement: before, after, instead.
    place: Literal["above", "first", "last", "before", "after", "instead"]
    text: str
    statement: str = ""
    which: tuple[int, int] = (1, 1)  # this one, of so many statements that match
    governed: bool = False  # whether the statement is the unbraced body of an if
    only_with: str = ""  # some revisions lack this identifier, and then need no hook
    only_without: str = ""  # and some lack a repair, which brought this identifier
    relies_on: tuple[str, ...] = ()  # what the scope must mention for the text to be right


@dataclass(frozen=True)
class Note:
    """Lines for a file that is not C++: at its end, or before the first line that matches."""

    name: str
    file: str
    text: str
    before: str = ""


PM = "src/pm/pm_periodic"
PM_CALL = "pm_periodic::pmforce_periodic"
SNAPSHOT = "src/io/snap_io.cc"

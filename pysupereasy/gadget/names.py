"""Telling a user which of Gadget-4's names they may have meant."""

import difflib
from collections.abc import Iterable


def unknown(name: str, kind: str, known: Iterable[str]) -> str:
    by_case = {each.lower(): each for each in known}
    if name.lower() in by_case:
        return f"{name} must be written {by_case[name.lower()]}"
    close = difflib.get_close_matches(name.lower(), by_case, 1, 0.75)
    hint = f" (did you mean {by_case[close[0]]}?)" if close else ""
    return f"{name} is no {kind} of Gadget-4{hint}"

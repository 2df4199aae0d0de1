"""Finding functions and statements in C++ by their identifiers."""

import re
from dataclasses import dataclass

_NOT_CODE = re.compile(r"""//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""", re.DOTALL)
_DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(\w*)(?:[^\n\\]|\\\r?\n|\\)*", re.MULTILINE)
_TOKEN = re.compile(r"\w+|\S")


class NotFoundError(Exception):
    """The source does not have the place that a hook needs, or has it more than once."""


@dataclass(frozen=True)
class Span:
    start: int
    end: int


def _blank(match: re.Match[str]) -> str:
    return re.sub(r"[^\n]", " ", match[0])


def _pattern(words: str) -> re.Pattern[str]:
    """Matches the same tokens, however they are spaced."""
    parts = [rf"\b{t}\b" if re.match(r"\w", t) else re.escape(t) for t in _TOKEN.findall(words)]
    return re.compile(r"\s*".join(parts))


class Source:
    def __init__(self, text: str) -> None:
        plain = _NOT_CODE.sub(_blank, text)
        self.code = _DIRECTIVE.sub(_blank, plain)
        # Both branches of an #if may open the same block, so only the first one's braces count.
        pieces: list[str] = []
        in_else: list[bool] = []
        done = 0
        for directive in _DIRECTIVE.finditer(plain):
            piece = self.code[done : directive.start()]
            pieces.append(" " * len(piece) if any(in_else) else piece)
            done = directive.start()
            if directive[1].startswith("if"):
                in_else.append(False)
            elif in_else and directive[1].startswith("el"):
                in_else[-1] = True
            elif in_else and directive[1] == "endif":
                in_else.pop()
        self._braces = "".join(pieces) + self.code[done:]

    def mentions(self, words: str) -> bool:
        return _pattern(words).search(self.code) is not None

    def definition(self, name: str) -> tuple[int, Span, list[str]]:
        """Where a function or struct is named, what its braces hold, and its parameters' names."""
        head = (
            r"\s*(?::[^;{}()]*)?\{"
            if name.startswith("struct")
            else r"\s*\(([^;{}()]*)\)\s*(?:const\s*)?\{"
        )
        found = list(re.finditer(_pattern(name).pattern + head, self.code))
        if len(found) != 1:
            raise NotFoundError(f"{len(found)} definitions of {name}")
        depth, start = 1, found[0].end()
        for brace in re.compile(r"[{}]").finditer(self._braces, start):
            depth += 1 if brace[0] == "{" else -1
            if depth == 0:
                parameters = re.findall(r"(\w+)\s*(?:,|$)", "".join(found[0].groups()))
                return found[0].start(), Span(start, brace.start()), parameters
        raise NotFoundError(f"no end of {name}")

    def statements(self, body: Span, words: str) -> list[Span]:
        """The statements that hold these tokens, each with the if or else that governs it."""
        spans = []
        for match in _pattern(words).finditer(self.code, body.start, body.end):
            start = max(self.code.rfind(mark, 0, match.start()) for mark in ";{}") + 1
            start = match.start() - len(self.code[start : match.start()].lstrip())
            spans.append(Span(start, self.code.find(";", match.end()) + 1))
        return spans

    def is_governed(self, statement: Span) -> bool:
        """Whether it is the unbraced body of a branch or loop."""
        text = self.code[statement.start : statement.end]
        return bool(re.match(r"(if|else|for|while|do)\b", text)) or text.count(")") != text.count(
            "("
        )

"""Checks, and the report that holds them."""

import json
import math
import textwrap
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..analysis.style import stamp, tidy
from ..support.templating import TEMPLATES

REPORT_VERSION = 1
RECORD = "report.json"
_INDENT: dict[str, Any] = {"initial_indent": 10 * " ", "subsequent_indent": 10 * " "}


@dataclass(frozen=True)
class Check:
    """A measured value and its allowed range. Without a range it is only reported.

    Where we are known to disagree with the source, values from `high` to `known` are reported as
    differing, and only larger ones fail. If it failed, `advice` says what limits it and what to
    change.
    """

    name: str
    value: float
    source: str
    low: float | None = None
    high: float | None = None
    unit: str = ""
    known: float | None = None
    advice: str = ""

    @property
    def status(self) -> str:
        if self.low is None and self.high is None and math.isfinite(self.value):
            return "noted"
        low, high = (
            limit if limit is not None else sign * math.inf
            for limit, sign in [(self.low, -1), (self.high, 1)]
        )
        if self.known is not None and high < self.value <= self.known:
            return "differs"
        return "passed" if low <= self.value <= high else "FAILED"

    @property
    def measured(self) -> str:
        return f"{self.value:.4g} {self.unit}".strip()

    @property
    def tolerance(self) -> str:
        if self.low is None:
            known = (
                f", known to reach {self.known:.4g}"
                if self.status != "passed" and self.known
                else ""
            )
            return (
                "-" if self.high is None else f"at most {self.high:.4g} {self.unit}".strip() + known
            )
        span = (
            f"at least {self.low:.4g}"
            if self.high is None
            else f"{self.low:.4g} to {self.high:.4g}"
        )
        return f"{span} {self.unit}".strip()


def percent(
    name: str, deviation: float, limit: float | None, source: str, known: float | None = None
) -> Check:
    """A relative deviation, against a limit in per cent."""
    return Check(name, 100 * float(deviation), source, high=limit, unit="%", known=known)


@dataclass
class Section:
    """A topic of the report: its checks and figures, and what it had to skip."""

    title: str
    text: str
    checks: list[Check] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    def advise(self, advice: str) -> "Section":
        """Give this advice to each failed check that has none yet, and return the section."""
        self.checks = [
            replace(check, advice=advice)
            if check.status == "FAILED" and not check.advice
            else check
            for check in self.checks
        ]
        return self


@dataclass(frozen=True)
class Report:
    """The checks of a validation, by section."""

    title: str
    sections: dict[str, Section]

    def __repr__(self) -> str:
        return f"Report({self.title!r}: {self.summary})"

    @property
    def checks(self) -> list[Check]:
        """Those of all sections."""
        return [check for section in self.sections.values() for check in section.checks]

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return all(check.status != "FAILED" for check in self.checks)

    @property
    def summary(self) -> str:
        """One line of counts."""
        statuses = [check.status for check in self.checks]
        skipped = sum(len(section.skipped) for section in self.sections.values())
        return (
            f"Checks: {statuses.count('passed')} passed, {statuses.count('FAILED')} failed, "
            f"{statuses.count('differs')} known to differ from the paper, "
            f"{statuses.count('noted')} noted, {skipped} skipped."
        )

    @property
    def text(self) -> str:
        """Every check, as the command prints it."""
        lines = [self.title, ""]
        for section in self.sections.values():
            lines.append(section.title)
            if section.checks and all(check.status == "noted" for check in section.checks):
                # Nothing else says what such figures mean.
                lines += (f"  {x}" for x in textwrap.wrap(section.text, 98, break_on_hyphens=False))
            for check in section.checks:
                limit = "" if check.tolerance == "-" else f" ({check.tolerance})"
                lines.append(f"  {check.status:<8}{check.name}: {check.measured}{limit}")
                lines += textwrap.wrap(check.advice, 100, **_INDENT)
            lines += [f"  skipped {reason}" for reason in section.skipped]
        return "\n".join([*lines, self.summary, ""])

    def write(self, folder: Path) -> None:
        """Write index.html, its figures and report.json into a folder that exists."""
        for key, section in self.sections.items():
            for number, figure in enumerate(section.figures, start=1):
                tidy(figure).savefig(folder / f"{key}-{number}.png", metadata=stamp("png"))
        page = TEMPLATES.get_template("report.html").render(report=self)
        (folder / "index.html").write_text(page, encoding="utf-8")
        record = {
            key: {
                "checks": [{**asdict(c), "status": c.status} for c in section.checks],
                "skipped": section.skipped,
            }
            for key, section in self.sections.items()
        }
        (folder / RECORD).write_text(
            json.dumps({"format": REPORT_VERSION, "sections": record}, indent=1)
        )

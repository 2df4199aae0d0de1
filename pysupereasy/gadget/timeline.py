"""Where outputs fall among Gadget-4's steps, which are its span in ln a over powers of two."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise

from ..support.errors import warn
from .options import BETWEEN_STEPS, EXACT, Options

ON_TIME = 5e-6  # in ln a
_MOST_ADDED = 0.1  # to the full steps, for outputs that are on time by default


@dataclass(frozen=True)
class Timeline:
    first: float
    last: float
    max_step: float

    @property
    def steps(self) -> int:
        """Full ones."""
        return int(2 ** max(math.ceil(math.log2(self._span / self.max_step)), 0))

    @property
    def _span(self) -> float:
        return math.log(self.last / self.first)

    def nearest(self, a: float, halvings: int = 0) -> float:
        """The end of a full step that has been halved so often."""
        step = self._span / self.steps / 2**halvings
        return float(self.first * math.exp(step * round(math.log(a / self.first) / step)))

    def _halvings(self, a: float) -> int:
        return next(n for n in count() if abs(math.log(self.nearest(a, n) / a)) <= ON_TIME)

    def on_time(self, outputs: list[float]) -> list[float] | None:
        """The times to ask for, if they need more steps, but few. Each halving is one."""
        halvings = [self._halvings(a) for a in outputs]
        times = [self.nearest(a, n) if n else a for a, n in zip(outputs, halvings, strict=True)]
        apart = all(math.log(late / early) > 2 * ON_TIME for early, late in pairwise(outputs))
        return times if apart and 0 < sum(halvings) < _MOST_ADDED * self.steps else None

    def warn_of_moved(self, outputs: list[float]) -> None:
        """Gadget-4 by itself moves each output to the nearest full step."""
        moved = [
            f"{1 / a - 1:.4g} to {1 / b - 1:.4g}"
            for a in outputs
            if abs((b := self.nearest(a)) / a - 1) > 1e-4
        ]
        if moved:
            warn(
                f"Gadget-4 will move outputs onto its steps: z = {', '.join(moved[:4])}"
                f"{', ...' * (len(moved) > 4)}; exact_output_times = true prevents that, with "
                "about 15 more steps for each"
            )


def output_faults(outputs: list[float], options: Options, max_step: float) -> Iterator[str]:
    """Gadget-4 drops one of two outputs that fall on the same step."""
    exact = EXACT in options or BETWEEN_STEPS in options
    for early, late in pairwise(outputs):
        if math.log(late / early) < (2e-6 if exact else max_step):
            advice = "max_step; lower it, or set exact_output_times = true"
            yield (
                f"{1 / early - 1:.9g} and {1 / late - 1:.9g} are closer than "
                f"{'2e-6 in ln a' if exact else advice}"
            )
            return

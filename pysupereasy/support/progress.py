"""Progress on a terminal, and in a batch log at most a forecast."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
_SAMPLE_S = 5.0  # of work, before its pace is believed
_BRIEF_S = 60.0  # a wait that is not worth a line
_REVISED = 1.25  # the change in the whole time that is worth another


def track(items: Iterable[T], label: str, count: int | None = None) -> Iterator[T]:
    yield from tqdm(items, desc=label, total=count, disable=None, leave=False, delay=0.5)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@contextmanager
def forecast(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """For a whole command, which reports each amount of the `total` as it is done.

    A terminal shows a bar. A log gets the time that is left, and again if the pace changes.
    """
    start, done, told = monotonic(), 0, 0.0
    shape = "{l_bar}{bar}| {elapsed}, and {remaining} to go"
    with tqdm(
        desc=label, total=total, bar_format=shape, disable=None, leave=False, delay=0.5, smoothing=0
    ) as bar:

        def advance(amount: int) -> None:
            nonlocal done, told
            bar.update(amount)
            done, spent = done + amount, monotonic() - start
            if not bar.disable or not done or spent < _SAMPLE_S:
                return
            whole = spent * total / done
            if whole - spent >= _BRIEF_S and not told / _REVISED < whole < told * _REVISED:
                told, left = whole, _duration(whole - spent)
                print(f"{label}: about {left} to go", file=sys.stderr, flush=True)

        yield advance


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """A running clock, for work that cannot count its steps."""
    done = threading.Event()
    with tqdm(desc=label, bar_format="{desc}: {elapsed}", disable=None, leave=False) as clock:

        def tick() -> None:
            while not done.wait(1.0):
                clock.refresh()

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()

"""Progress on a terminal, and silence in a batch log."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


def track(items: Iterable[T], label: str, count: int | None = None) -> Iterator[T]:
    yield from tqdm(items, desc=label, total=count, disable=None, leave=False, delay=0.5)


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

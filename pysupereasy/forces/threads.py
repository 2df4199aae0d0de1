"""Sharing a loop among threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")


def thread_count() -> int:
    """The cores that this process may use, or OMP_NUM_THREADS if that is fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores or 1, int(asked)) if asked.isdecimal() and int(asked) else cores or 1


@cache
def _helpers() -> ThreadPoolExecutor:
    """They are kept, since most loops end before a new thread has reached a core of its own."""
    return ThreadPoolExecutor(max(thread_count(), 4))


os.register_at_fork(after_in_child=_helpers.cache_clear)


def share(count: int, work: Callable[[int, int], Any], threads: int, parts: int = 1) -> list[Any]:
    """work(first, last) for the pieces of range(count), of which there are `parts` a thread."""
    if threads <= 1:
        return [work(0, count)]
    pieces = threads * parts
    left, results = deque(range(pieces)), list[Any]([None] * pieces)

    def take() -> None:
        while True:
            try:
                piece = left.popleft()
            except IndexError:
                return
            results[piece] = work(count * piece // pieces, count * (piece + 1) // pieces)

    others = [_helpers().submit(take) for _ in range(threads - 1)]
    try:
        take()
    finally:
        left.clear()
        wait(others)  # they work in the caller's memory
    for each in others:
        each.result()
    return results


def in_pieces(count: int, work: Callable[[slice], Any], size: int = 2**15) -> None:
    """work(piece) on all cores, for slices of range(count) that are the same on any number."""
    starts = range(0, count, size)

    def some(first: int, last: int) -> None:
        for start in starts[first:last]:
            work(slice(start, min(start + size, count)))

    share(len(starts), some, min(thread_count(), len(starts)), 4)


def ahead(items: Iterable[T]) -> Iterator[T]:
    """A thread fetches the next item while the caller works on the last."""
    if thread_count() == 1:
        yield from items
        return
    boxed = ([item] for item in items)
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, boxed, None)
        while box := coming.result():
            coming = reader.submit(next, boxed, None)
            yield box.pop()

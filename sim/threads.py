"""Spreads short jobs over the cores."""

import collections
import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

MAX_THREADS = 1024


@functools.cache
def _pool() -> ThreadPoolExecutor:
    """Kept, since a search hands out work every few milliseconds. It starts threads on demand."""
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="gaingym")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child has none of its threads


def map_on_threads(
    function: Callable[[Job], Result], jobs: Iterable[Job], threads: int
) -> list[Result]:
    """The caller is one of the `threads`. After an error or Ctrl-C, no further job begins."""
    waiting, results = collections.deque(enumerate(jobs)), dict[int, Result]()

    def work() -> None:
        try:
            while True:
                try:
                    place, job = waiting.popleft()
                except IndexError:
                    return
                results[place] = function(job)
        finally:
            waiting.clear()

    others = [_pool().submit(work) for _ in range(min(threads, len(waiting)) - 1)]
    try:
        work()
    finally:
        others = [other for other in others if not other.cancel()]  # those that woke in time
        wait(others)
    for other in others:
        other.result()
    return [results[place] for place in range(len(results))]

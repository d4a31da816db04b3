"""Spreads short jobs over the cores."""

import collections
import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Argument = TypeVar("Argument")
Result = TypeVar("Result")

MAX_THREADS = 1024


@functools.cache
def _pool() -> ThreadPoolExecutor:
    """The one pool. It is kept, since a search hands out work every few milliseconds."""
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="gaingym")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child has none of its threads


def map_on_threads(
    function: Callable[[Argument], Result], jobs: Iterable[Argument], threads: int
) -> list[Result]:
    """Each job's result, in order. The caller is one of the `threads`.

    After an error or Ctrl-C, no further job begins.
    """
    waiting = collections.deque(enumerate(jobs))
    results: dict[int, Result] = {}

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
        started = [other for other in others if not other.cancel()]
        wait(started)
    for other in started:
        other.result()  # raises its error
    return [results[place] for place in range(len(results))]

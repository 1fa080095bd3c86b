"""One shared thread pool, on which the caller works too."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS_VARIABLE = "STRATA_NUM_THREADS"

_local = threading.local()


@cache
def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_cores(), thread_name_prefix="strata")


if hasattr(os, "register_at_fork"):  # a forked child inherits the pool without its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def thread_count() -> int:
    """Return how many threads the calling code may use: one, if it is a parallel task itself."""
    if getattr(_local, "busy", False):
        return 1
    setting = os.environ.get(THREADS_VARIABLE, "").strip()
    if not setting:
        return _cores()
    if not setting.isdecimal() or int(setting) < 1:
        raise ValueError(f"{THREADS_VARIABLE} is {setting!r}: set it to 1 or more, or unset it.")
    return int(setting)


def run_alone(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call `function` on this thread only, because other threads have work of their own."""
    was_busy = getattr(_local, "busy", False)
    _local.busy = True
    try:
        return function(*arguments)
    finally:
        _local.busy = was_busy


def parallel_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply `function` to each item, in order of the items.

    Threads claim items as they come free, so one that gets no core holds nobody up.
    """
    if len(items) <= 1 or thread_count() == 1:
        return [function(item) for item in items]
    helper_count = min(thread_count(), len(items)) - 1
    results: list[Any] = [None] * len(items)
    unclaimed = iter(range(len(items)))

    def work() -> None:
        try:
            for index in unclaimed:
                results[index] = function(items[index])
        finally:
            for _ in unclaimed:  # after a failure, nobody starts on more
                pass

    helpers = [_pool().submit(run_alone, work) for _ in range(helper_count)]
    try:
        run_alone(work)
    finally:
        errors = []
        for helper in helpers:
            never_started = helper.cancel()
            if not never_started:
                errors.append(helper.exception())  # waits for it to finish
    for error in errors:
        if error is not None:
            raise error
    return results

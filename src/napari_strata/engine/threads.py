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


def is_abandoned() -> bool:
    """Tell whether the thread that waits for this one has failed or been interrupted."""
    return any(signal.is_set() for signal in getattr(_local, "signals", ()))


class Crew:
    """Threads that work for the one that has entered this. When that leaves with an error, they are told to stop."""

    def __init__(self) -> None:
        self._signals = (*getattr(_local, "signals", ()), threading.Event())

    def join(self) -> None:
        """Make the calling thread a member, until it joins another crew."""
        _local.signals = self._signals

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        if error_type is not None:
            self._signals[-1].set()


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

    def help_out() -> None:
        crew.join()
        run_alone(work)

    def wait_for_helpers() -> list[BaseException | None]:
        return [helper.exception() for helper in helpers if not helper.cancel()]

    crew = Crew()
    helpers = [_pool().submit(help_out) for _ in range(helper_count)]
    try:
        with crew:
            run_alone(work)
            errors = wait_for_helpers()
    except BaseException:
        wait_for_helpers()
        raise
    for error in errors:
        if error is not None:
            raise error
    return results

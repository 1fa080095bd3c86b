"""One shared thread pool, on which the caller works too."""

import os
import threading
from collections.abc import Callable, Sequence
from functools import cache
from queue import SimpleQueue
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


class _Errand:
    """Work that a helper thread takes on, unless it is called off first."""

    def __init__(self, work: Callable[[], None]) -> None:
        self._work = work
        self._taken = threading.RLock()
        self._is_over = False
        self.error: BaseException | None = None

    def run(self) -> None:
        with self._taken:
            try:
                if not self._is_over:
                    self._work()
            except BaseException as error:
                self.error = error

    def finish(self) -> None:
        """Wait for it, or call it off if it has not begun."""
        with self._taken:
            self._is_over = True


def _serve(errands: SimpleQueue[_Errand]) -> None:
    while True:
        errands.get().run()


@cache
def _pool() -> SimpleQueue[_Errand]:
    """Start the helpers. Futures would cost 0.2 ms a join, and a sweep has about a millisecond between two."""
    errands: SimpleQueue[_Errand] = SimpleQueue()
    for number in range(_cores()):
        threading.Thread(target=_serve, args=(errands,), name=f"strata_{number}", daemon=True).start()
    return errands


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

    def wait_for_helpers() -> None:
        for errand in errands:
            errand.finish()

    crew = Crew()
    errands = [_Errand(help_out) for _ in range(helper_count)]
    try:
        with crew:
            for errand in errands:
                _pool().put(errand)
            run_alone(work)
            wait_for_helpers()
    except BaseException:
        wait_for_helpers()
        raise
    for errand in errands:
        if errand.error is not None:
            raise errand.error
    return results

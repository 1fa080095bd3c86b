"""Work on a thread of its own, whose news reaches the interface through a queue.

The thread touches no Qt object, and a cancelled job's queue is never read again. So cancelling is
immediate for the user, and nothing can arrive at a widget that has gone.
"""

import atexit
import contextlib
import queue
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from napari.utils.notifications import notification_manager, show_error, show_info, show_warning
from qtpy.QtCore import QTimer

from ...engine.control import Cancelled
from ...run.observer import EXPLAINED, Observer, telling_of_compiles

_POLL_MS = 20
_reporters: "weakref.WeakSet[Reporter]" = weakref.WeakSet()


def notify(error: Exception) -> None:
    """Show an error: in plain words if it has them, else with its traceback."""
    if isinstance(error, EXPLAINED) and str(error):
        show_error(str(error))
    else:
        notification_manager.receive_error(type(error), error, error.__traceback__)


class Reporter(Observer):
    """The working thread's end of a job."""

    def __init__(self) -> None:
        self.cancelled = threading.Event()
        self.news: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        _reporters.add(self)

    def tell(self, topic: str, value: Any = None) -> None:
        self.news.put((topic, value))

    def check(self) -> None:
        if self.cancelled.is_set():
            raise Cancelled

    def started(self, level: int, part: int, parts: int) -> None:
        self.tell("started", (level, part, parts))

    def measured(self, iterations: int, energy: float, gap: float) -> None:
        self.tell("measured", (iterations, energy, gap))

    def sketched(self, layer: np.ndarray) -> None:
        if self.wants_sketches:
            self.tell("sketch", np.array(layer))

    def compiling(self) -> None:
        self.tell("compiling")

    def warn(self, message: str, category: type[Warning] = UserWarning) -> None:
        self.tell("warning", message)

    def carry_out(self, work: Callable[[], None]) -> None:
        try:
            with telling_of_compiles(self):
                work()
        except Cancelled:
            return
        except Exception as error:
            self.tell("failed", error)
        else:
            self.tell("finished")


@atexit.register
def _cancel_all() -> None:
    for reporter in _reporters:
        reporter.cancelled.set()


class Worker:
    """The interface's end: calls ``listener(topic, value)`` until "finished" or "failed"."""

    def __init__(self, reporter: Reporter, work: Callable[[], None], listener: Callable[[str, Any], None]) -> None:
        self._reporter, self._listener = reporter, listener
        self._timer = QTimer()
        self._timer.timeout.connect(self._deliver)
        self._timer.start(_POLL_MS)
        weakref.finalize(self, reporter.cancelled.set)
        self.thread = threading.Thread(target=reporter.carry_out, args=(work,), name="strata-job", daemon=True)
        self.thread.start()

    @property
    def running(self) -> bool:
        return not self._reporter.cancelled.is_set()

    def cancel(self, keep_results: bool = False) -> None:
        """Stop. With `keep_results`, deliver those that were done but had not been shown."""
        if not self.running:
            return
        self._reporter.cancelled.set()
        self._timer.stop()
        for topic, value in self._pending():
            if keep_results and topic == "result":
                self._listener(topic, value)

    def _pending(self) -> list[tuple[str, Any]]:
        """Empty the queue. Of the results and of the sketches, only the last counts."""
        news = [self._reporter.news.get() for _ in range(self._reporter.news.qsize())]
        last = {topic: number for number, (topic, _) in enumerate(news) if topic in ("result", "sketch")}
        return [item for number, item in enumerate(news) if last.get(item[0], number) == number]

    def _deliver(self) -> None:
        for topic, value in self._pending():
            if not self.running:
                return
            if topic in ("finished", "failed"):
                self.cancel()
            if topic == "failed":
                notify(value)
            if topic == "warning":
                show_warning(value)
            else:
                self._listener(topic, value)


_writes: set[Worker] = set()


def write_in_background(path: Path, work: Callable[[Reporter], None], then: Callable[[str], None]) -> Worker:
    """Write a file in a job that outlives its dock, and call `then` with the outcome if the dock is still there."""
    reporter, listener = Reporter(), weakref.WeakMethod(then)

    def hear(topic: str, value: Any) -> None:
        _writes.discard(job)
        if topic == "finished":
            show_info(f"Wrote {path}")
        with contextlib.suppress(RuntimeError):  # Qt may have deleted the dock under its wrapper
            if tell := listener():
                tell(f"Wrote {path.name}." if topic == "finished" else str(value))

    _writes.add(job := Worker(reporter, lambda: work(reporter), hear))
    return job


@atexit.register
def _finish_writes() -> None:
    for job in list(_writes):
        job.thread.join()

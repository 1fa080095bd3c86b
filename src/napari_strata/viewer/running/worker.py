"""Work on a thread of its own, whose news reaches the interface through a queue.

The thread touches no Qt object, and a cancelled worker's queue is never read again. So cancelling is
immediate for the user, and nothing can arrive at a widget that has gone.
"""

import atexit
import queue
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtCore import QTimer

from ...engine.control import Cancelled
from ...run.observer import Observer, telling_of_compiles
from ..layers.registry import TracePoint
from ..parts.notifications import notify, show_warning
from .news import News, Position, Topic

THREAD_NAME = "strata-worker"

_POLL_MS = 20
#: The topics of which only the latest message matters.
_ONLY_LATEST = (Topic.RESULT, Topic.SKETCH, Topic.REACHED)

_reporters: "weakref.WeakSet[Reporter]" = weakref.WeakSet()


class Reporter(Observer):
    """The thread's end of a worker."""

    def __init__(self) -> None:
        self.cancelled = threading.Event()
        self.news: queue.SimpleQueue[News] = queue.SimpleQueue()
        _reporters.add(self)

    def tell(self, topic: Topic, value: Any = None) -> None:
        self.news.put(News(topic, value))

    def check(self) -> None:
        if self.cancelled.is_set():
            raise Cancelled
        super().check()

    def started(self, level: int, part: int, parts: int) -> None:
        self.tell(Topic.STARTED, Position(level, part, parts))

    def measured(self, iterations: int, energy: float, gap: float) -> None:
        self.tell(Topic.MEASURED, TracePoint(iterations, energy, gap))

    def sketched(self, layer: np.ndarray) -> None:
        if self.wants_sketches:
            self.tell(Topic.SKETCH, np.array(layer))

    def reached(self, share: float) -> None:
        self.tell(Topic.REACHED, share)

    def compiling(self) -> None:
        self.tell(Topic.COMPILING)

    def warn(self, message: str, category: type[Warning] = UserWarning) -> None:
        self.tell(Topic.WARNING, message)

    def carry_out(self, work: Callable[[], None]) -> None:
        try:
            with telling_of_compiles(self):
                work()
        except Cancelled:
            return
        except Exception as error:
            self.tell(Topic.FAILED, error)
        else:
            self.tell(Topic.FINISHED)


@atexit.register
def _cancel_all() -> None:
    for reporter in _reporters:
        reporter.cancelled.set()


class Worker:
    """The interface's end: calls ``listener(topic, value)`` until the work has finished or failed."""

    def __init__(self, reporter: Reporter, work: Callable[[], None], listener: Callable[[Topic, Any], None]) -> None:
        self._reporter = reporter
        self._listener = listener
        self._timer = QTimer()
        self._timer.timeout.connect(self._deliver)
        self._timer.start(_POLL_MS)
        weakref.finalize(self, reporter.cancelled.set)
        self.thread = threading.Thread(target=reporter.carry_out, args=(work,), name=THREAD_NAME, daemon=True)
        self.thread.start()

    @property
    def running(self) -> bool:
        return not self._reporter.cancelled.is_set()

    def cancel(self, *, keep_results: bool = False) -> None:
        """Stop. With `keep_results`, deliver those that were done but had not been shown."""
        if not self.running:
            return
        self._reporter.cancelled.set()
        self._timer.stop()
        for topic, value in self._pending():
            if keep_results and topic is Topic.RESULT:
                self._listener(topic, value)

    def _pending(self) -> list[News]:
        """Empty the queue. Of the results and of the sketches, only the last counts."""
        waiting = self._reporter.news
        all_news = [waiting.get() for _ in range(waiting.qsize())]
        latest = {news.topic: news for news in all_news}
        return [news for news in all_news if news.topic not in _ONLY_LATEST or news is latest[news.topic]]

    def _deliver(self) -> None:
        for topic, value in self._pending():
            if not self.running:
                return
            if topic in (Topic.FINISHED, Topic.FAILED):
                self.cancel()
            if topic is Topic.FAILED:
                notify(value)
            if topic is Topic.WARNING:
                show_warning(value)
            else:
                self._listener(topic, value)

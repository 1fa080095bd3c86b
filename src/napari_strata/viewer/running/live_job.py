"""One press of Run in a job's widget, or one of its previews."""

from collections.abc import Callable
from typing import Any

from psygnal import Signal

from ...run.progress import COMPILING, Clock
from ..layers.scene import is_among
from .news import Topic
from .worker import Reporter, Worker


class LiveJob:
    """Calls ``work(reporter)`` on another thread, and hands its answer to `show`, which says what it has done."""

    #: The percentage done, and a line of text.
    progressed = Signal(int, str)
    ended = Signal(str)

    def __init__(
        self, viewer: Any, layers: list[Any], work: Callable[[Reporter], Any], show: Callable[[Any], str]
    ) -> None:
        self._viewer = viewer
        self._layers = layers
        self._work = work
        self._show = show
        self._summary = ""
        self._share = 0.0
        self._clock = Clock()

    def start(self) -> None:
        reporter, work = Reporter(), self._work  # the thread must not keep this run alive
        self.worker = Worker(reporter, lambda: reporter.tell(Topic.ANSWER, work(reporter)), self._on_news)
        self._viewer.layers.events.removed.connect(self._on_layer_removed)
        self.progressed.emit(0, "Looking at the image…")

    def cancel(self) -> None:
        self.worker.cancel()
        self._end("Cancelled.")

    def _on_layer_removed(self, event: Any) -> None:
        if is_among(event.value, self._layers):
            self.worker.cancel()
            self._end("Stopped, as the image was removed.")

    def _on_news(self, topic: Topic, value: Any) -> None:
        if topic is Topic.REACHED:
            self._share = value
            self.progressed.emit(round(100 * value), self._clock.in_words(value))
        elif topic is Topic.COMPILING:
            self._clock.restart(self._share)
            self.progressed.emit(round(100 * self._share), COMPILING)
        elif topic is Topic.ANSWER:
            self._summary = self._show(value)
        elif topic is Topic.FINISHED:
            self._end(self._summary)
        elif topic is Topic.FAILED:
            self._end(str(value))

    def _end(self, text: str) -> None:
        self._viewer.layers.events.removed.disconnect(self._on_layer_removed)
        self.ended.emit(text)

"""One press of Run: a hierarchy in the background, and its result growing in the viewer."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from psygnal import Signal

from ..result import Decomposition
from .background import Job, Reporter
from .display import ResultView
from .registry import Registry
from .source import Source

TYPICAL_LEVELS = 14


class Run:
    """Lives until it has `ended`; after that only the layers hold the result."""

    #: The percentage done, and a line of text.
    progressed = Signal(int, str)
    ended = Signal(str)

    def __init__(self, registry: Registry, source: Source, origins: list[Any], replace: bool) -> None:
        self.registry, self.source, self.origins, self.replace = registry, source, origins, replace
        self.reporter = Reporter()
        self.view: ResultView | None = None
        self._position, self._percent = (0, 0), 0

    def start(
        self, results: Callable[[], Iterator[Decomposition]], options: Any, frame_count: int, certified: bool
    ) -> None:
        """Show what `results` yields. It runs on another thread, and must report to `reporter`."""
        self._options, self._frame_count, reporter = options, frame_count, self.reporter

        self._certified = self.registry.trace_is_proven = certified

        def work() -> None:
            for result in results():
                reporter.tell("result", result)

        self.job = Job(reporter, work, self._on_news)
        self.registry.viewer.layers.events.removed.connect(self._on_layer_removed)
        self.progressed.emit(0, "Finding the coarsest scale…")

    def cancel(self) -> None:
        self.job.cancel(keep_results=True)
        self._end("Cancelled. ")

    def _on_layer_removed(self, event: Any) -> None:
        source_gone = any(event.value is origin for origin in self.origins)
        if source_gone or (self.view is not None and self.view.is_only(event.value)):
            self.job.cancel()
            self._end(f"Stopped, as the {'image' if source_gone else 'result'} was removed. ")

    def _on_news(self, topic: str, value: Any) -> None:
        if topic == "started":
            self._position = value
            self.registry.trace = []
        elif topic == "measured":
            self._report_progress(gap=value[2])
            self.registry.trace.append(value)
            self.registry.traced.emit()
        elif topic == "result":
            self._show(value)
        elif topic in ("finished", "failed"):
            self._end(f"{value} " if value else "")

    def _show(self, result: Decomposition) -> None:
        if self.view is None:
            view = ResultView(self.registry.viewer, self.source, result, self.origins)
            self.registry.add(view, self.replace)
            self.view = view
        else:
            self.view.update(result)
            self.registry.changed.emit()

    def _report_progress(self, gap: float) -> None:
        (level, frame), options = self._position, self._options
        # Iterations grow like the inverse root of the gap.
        share = math.sqrt(options.tol / max(gap, options.tol)) if gap > 0 else 0
        total = options.levels or max(TYPICAL_LEVELS, level + 3)
        self._percent = max(self._percent, round(100 * (level + (frame + share) / self._frame_count) / total))
        frames = f", frame {frame + 1} of {self._frame_count}" if self._frame_count > 1 else ""
        measure = f": {'gap' if self._certified else 'stationarity'} {gap:.1e}" if gap > 0 else ""
        self.progressed.emit(self._percent, f"Level {level}{frames}{measure}")

    def _end(self, cause: str) -> None:
        self.registry.viewer.layers.events.removed.disconnect(self._on_layer_removed)
        reports = self.view.result.reports if self.view and self.view.layers else ()
        unfinished = [str(report.level) for report in reports if not report.converged]
        verdict = f"not converged: {', '.join(unfinished)}" if unfinished else "all converged"
        count = f"{len(reports)} level{'s' * (len(reports) != 1)}"
        self.ended.emit(cause + (f"{count}, {verdict}. Move the level slider under the image." if reports else ""))

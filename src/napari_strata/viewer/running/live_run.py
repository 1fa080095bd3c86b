"""One press of Run: a ladder in the background, and its result growing in the viewer."""

from collections.abc import Callable, Iterator
from typing import Any

from psygnal import Signal
from qtpy.QtCore import QTimer

from ...core.layout import Layout
from ...core.options import Options
from ...models import Model
from ...results.decomposition import Decomposition
from ...run.progress import Estimate
from ..layers.registry import Registry
from ..layers.result_view import ResultView
from ..layers.sketch import Sketch
from ..layers.source import Source
from .worker import Reporter, Worker

_SKETCHED_FROM = 2**19  # smaller frames have a level as soon


class LiveRun:
    """Lives until it has `ended`; after that only the layers hold the result."""

    #: The percentage done, and a line of text.
    progressed = Signal(int, str)
    ended = Signal(str)

    def __init__(self, registry: Registry, source: Source, origins: list[Any], replace: bool, suffix: str = "") -> None:
        self.registry, self.source, self.origins, self.replace = registry, source, origins, replace
        self.suffix, self.reporter = suffix, Reporter()
        self.view: ResultView | None = None

    def start(
        self, results: Callable[[], Iterator[Decomposition]], model: Model, options: Options, layout: Layout
    ) -> None:
        """Show what `results` yields. It runs on another thread, and must report to `reporter`."""
        self._estimate, reporter = Estimate(model, options), self.reporter

        self.registry.trace_is_proven = model.certified

        self._sketch = Sketch(self.registry.viewer, self.source, layout)
        reporter.wants_sketches = layout.frame_size >= _SKETCHED_FROM and model.coarse_to_fine()

        def work() -> None:
            for result in results():
                reporter.wants_sketches = False
                reporter.tell("result", result)
            reporter.tell("suggested", result.suggested_level)

        self.worker = Worker(reporter, work, self._on_news)
        self.registry.viewer.layers.events.removed.connect(self._on_layer_removed)
        self.progressed.emit(0, "Finding the coarsest scale…")

    def cancel(self) -> None:
        self.worker.cancel(keep_results=True)
        self._end("Cancelled. ")

    def _on_layer_removed(self, event: Any) -> None:
        source_gone = any(event.value is origin for origin in self.origins)
        if source_gone or (self.view is not None and self.view.is_only(event.value)):
            self.worker.cancel()
            self._end(f"Stopped, as the {'image' if source_gone else 'result'} was removed. ")

    def _on_news(self, topic: str, value: Any) -> None:
        if topic == "started":
            self._estimate.started(*value)
            self.progressed.emit(*self._estimate.measured(0))
            self.registry.trace = []
        elif topic == "measured":
            self.progressed.emit(*self._estimate.measured(gap=value[2]))
            self.registry.trace.append(value)
            self.registry.traced.emit()
        elif topic == "sketch":
            if self.view is None and self._estimate.at_the_start:
                self._sketch.show(value)
        elif topic == "compiling":
            self.progressed.emit(self._estimate.percent, "Compiling for this computer. Only the first run needs to…")
        elif topic == "result":
            self._show(value)
        elif topic == "suggested" and self.view is not None:
            self.view.suggest(value)
            self.registry.changed.emit()
        elif topic in ("finished", "failed"):
            self._end(f"{value} " if value else "")

    def _show(self, result: Decomposition) -> None:
        if self.view is None:
            view = ResultView(self.registry.viewer, self.source, result, self.origins, self.suffix)
            self.registry.add(view, self.replace)
            self.view = view
            self._sketch.remove()
        else:
            self.view.update(result)
            self.registry.changed.emit()

    def _end(self, cause: str) -> None:
        self.registry.viewer.layers.events.removed.disconnect(self._on_layer_removed)
        QTimer.singleShot(0, self._sketch.remove)  # this may be an event of the layer list itself
        reports = self.view.result.reports if self.view and self.view.layers else ()
        unfinished = [str(report.level) for report in reports if not report.converged]
        verdict = f"not converged: {', '.join(unfinished)}" if unfinished else "all converged"
        count = f"{len(reports)} level{'s' * (len(reports) != 1)}"
        suggested = self.view.suggested if self.view else None
        advice = "" if suggested in (None, len(reports) - 1) else f" Level {suggested} leaves out the noise."
        self.ended.emit(
            cause + (f"{count}, {verdict}.{advice} The level slider is under the image." if reports else "")
        )

"""Writing files in the background."""

import atexit
import contextlib
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..layers.lineage.open_files import OpenFiles
from ..parts.notifications import show_info
from .news import Topic
from .worker import Reporter, Worker

#: Keeps the workers alive, as one that is collected is cancelled.
_writers: set[Worker] = set()


def write_in_background(
    viewer: Any, path: Path, work: Callable[[Reporter], Any], then: Callable[[str], None]
) -> Worker:
    """Write a file in a worker that outlives its dock, and call `then` with the outcome if the dock is still there.

    `work` may return warnings.
    """
    reporter, open_files = Reporter(), OpenFiles(viewer)
    weak_then = weakref.WeakMethod(then)

    def on_news(topic: Topic, value: Any) -> None:
        if topic not in (Topic.FINISHED, Topic.FAILED):
            return
        _writers.discard(worker)
        if topic is Topic.FINISHED:
            show_info(f"Wrote {path}")
            outcome = f"Wrote {path.name}."
        else:
            outcome = str(value)
        tell_dock = weak_then()
        if tell_dock is not None:
            with contextlib.suppress(RuntimeError):  # Qt may have deleted the dock under its wrapper
                tell_dock(outcome)

    def write() -> None:
        open_files.check(path)
        for warning in work(reporter) or ():
            reporter.warn(warning)

    worker = Worker(reporter, write, on_news)
    _writers.add(worker)
    return worker


# Exit handlers run last first, so this one comes before the one that cancels all workers.
@atexit.register
def _finish_writes() -> None:
    for worker in list(_writers):
        worker.thread.join()

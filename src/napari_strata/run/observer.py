"""Following a run, and what a run has to tell its user."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

from ..core.report import ConvergenceWarning, Report
from ..engine.control import Monitor
from .reading import Reading

_PACKAGE = Path(__file__).parents[1]
#: Errors whose message is meant for the user.
EXPLAINED = (ValueError, TypeError, OSError, MemoryError, FloatingPointError)
NO_FINITE_PIXEL = "The image has no finite pixel: all are NaN, infinite or masked."


class Observer(Monitor):
    """Follows a whole run. This one only turns its warnings into Python's."""

    def started(self, level: int, part: int, parts: int) -> None:
        """Hear that work on a frame, or on a tile of one, begins."""

    def compiling(self) -> None:
        """Hear that a kernel is not in the cache, and takes some seconds to make."""

    def warn(self, message: str, category: type[Warning] = UserWarning) -> None:
        """Warn at the line of the caller's own code."""
        frame: FrameType | None = inspect.currentframe()
        depth = 1
        while frame and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
            frame = frame.f_back
            depth += 1
        warnings.warn(message, category, stacklevel=depth)

    def read(self, reading: Reading) -> None:
        """Warn of what is odd about the values of the image, and refuse one that has none."""
        if reading.holes == reading.values:
            raise ValueError(NO_FINITE_PIXEL)
        if reading.holes:
            self.warn(
                f"{reading.holes} pixels are NaN, infinite or masked. They take the value of the nearest "
                "finite pixel for the solve, and are NaN in the result."
            )
        if reading.rounded:
            self.warn("These integers are too large for float32 to keep their detail: pass them as float64.")

    def judge(self, report: Report, tol: float, cure: str) -> None:
        if not report.converged:
            measure, value = report.accuracy
            self.warn(
                f"Level {report.level} has not converged: its {measure} is {value:.2g} after {report.iterations} "
                f"iterations, and should be {tol:g}. {cure}",
                ConvergenceWarning,
            )

    def cut_short(self, levels: int, cause: str) -> None:
        self.warn(f"The ladder ends after {levels} levels because {cause}. The rest is in the residual.")


@contextmanager
def telling_of_compiles(observer: Observer) -> Iterator[None]:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, compile: Any) -> None:
            if compile.data["dispatcher"].py_func.__module__.startswith("napari_strata."):
                observer.compiling()

        def on_end(self, _compile: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield

"""Showing a run in the terminal."""

from contextlib import ExitStack

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ..core.report import ConvergenceWarning
from ..run.observer import Observer, telling_of_compiles
from ..run.progress import Clock, Estimate
from .terminal import Terminal


class ProgressBar(Observer):
    """Shows a run while it is entered."""

    def __init__(self, terminal: Terminal, name: str, estimate: Estimate | None = None) -> None:
        """`estimate` is that of a ladder. A job says itself how far it is."""
        self._clock = Clock()
        self._terminal = terminal
        self._name = name
        self._estimate = estimate
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeElapsedColumn(),
            console=terminal.errors,
            transient=True,
            disable=not terminal.errors.is_terminal,
        )
        self._task = self._bar.add_task(name, total=100)
        self.warnings: list[str] = []
        self.converged = True

    def __enter__(self) -> "ProgressBar":
        self._entered = ExitStack()
        self._entered.enter_context(self._bar)
        self._entered.enter_context(telling_of_compiles(self))
        return self

    def __exit__(self, *_: object) -> None:
        self._entered.close()

    def check(self) -> None:
        self._terminal.check()
        super().check()

    def compiling(self) -> None:
        self._bar.update(self._task, description=f"{self._name}: compiling, which only the first run needs")

    def started(self, level: int, part: int, parts: int) -> None:
        if self._estimate is not None:
            self._estimate.started(level, part, parts)
            self.measured(iterations=0, energy=0.0, gap=0.0)

    def measured(self, iterations: int, energy: float, gap: float) -> None:
        if self._estimate is not None:
            self._show(*self._estimate.measured(gap))

    def reached(self, share: float) -> None:
        self._show(round(100 * share), self._clock.in_words(share))

    def _show(self, percent: int, text: str) -> None:
        self._bar.update(self._task, completed=percent, description=f"{self._name}: {text}")

    def warn(self, message: str, category: type[Warning] = UserWarning) -> None:
        self.warnings.append(message)
        self.converged &= category is not ConvergenceWarning
        self._terminal.warn(f"{self._name}: {message}")

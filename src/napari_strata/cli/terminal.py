"""Talking to the user: results on standard output, progress and trouble on standard error."""

import json
import threading
import traceback
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ..engine.control import Cancelled
from ..run.observer import EXPLAINED, Observer, telling_of_compiles
from ..run.progress import Estimate
from ..store.record import plain
from .exit_codes import FAILED, NOT_CONVERGED

Entry = dict[str, Any]


class Terminal:
    def __init__(self, as_json: bool) -> None:
        literal: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False}
        self.as_json, self.errors = as_json, Console(stderr=True, soft_wrap=True, **literal)
        self.output = Console(quiet=as_json, **literal)
        if not self.output.is_terminal:
            self.output.width = 160

    def say(self, text: str) -> None:
        self.output.print(text, soft_wrap=True)

    def warn(self, message: str) -> None:
        self.errors.print(f"warning: {message}")

    def each(self, inputs: Iterable[Path], work: Callable[[Path], Entry]) -> int:
        """Work on every input, whatever becomes of the others. Return the exit code."""
        entries = []
        for path in inputs:
            try:
                entries.append({"input": str(path), "status": "done", **work(path)})
            except Exception as error:
                message = str(error) if isinstance(error, EXPLAINED) else traceback.format_exc()
                self.errors.print(f"error: {message if path.name in message else f'{path}: {message}'}")
                entries.append({"input": str(path), "status": "failed", "error": message})
        statuses = [entry["status"] for entry in entries]
        if self.as_json:
            print(json.dumps(plain(entries, not_finite=lambda _: None), indent=1, allow_nan=False))
        elif len(entries) > 1:
            self.say(", ".join(f"{statuses.count(status)} {status}" for status in dict.fromkeys(statuses)))
        if "failed" in statuses:
            return FAILED
        return 0 if all(entry.get("converged", True) for entry in entries) else NOT_CONVERGED


class ProgressBar(Observer):
    """Shows a run while it is entered. Leaving it, as on Ctrl-C, stops the run's other threads."""

    def __init__(self, terminal: Terminal, name: str, estimate: Estimate) -> None:
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
        self._bar = Progress(*columns, console=terminal.errors, transient=True, disable=not terminal.errors.is_terminal)
        self._task, self._left = self._bar.add_task(name, total=100), threading.Event()
        self._terminal, self._name, self._estimate = terminal, name, estimate
        self.warnings: list[str] = []

    def __enter__(self) -> "ProgressBar":
        self._entered = ExitStack()
        for context in (self._bar, telling_of_compiles(self)):
            self._entered.enter_context(context)
        return self

    def __exit__(self, *_: object) -> None:
        self._left.set()
        self._entered.close()

    def compiling(self) -> None:
        self._bar.update(self._task, description=f"{self._name}: compiling, which only the first run needs")

    def check(self) -> None:
        if self._left.is_set():
            raise Cancelled

    def started(self, level: int, part: int, parts: int) -> None:
        self._estimate.started(level, part, parts)
        self.measured(0, 0.0, 0.0)

    def measured(self, iterations: int, energy: float, gap: float) -> None:
        percent, text = self._estimate.measured(gap)
        self._bar.update(self._task, completed=percent, description=f"{self._name}: {text}")

    def warn(self, message: str, category: type[Warning] = UserWarning) -> None:
        self.warnings.append(message)
        self._terminal.warn(f"{self._name}: {message}")

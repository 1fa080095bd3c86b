"""Talking to the user: results on standard output, progress and trouble on standard error."""

import json
import traceback
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from rich.console import Console

from ..engine.control import Cancelled
from ..run.observer import EXPLAINED
from ..store.strict_json import plain
from .exit_codes import DONE, FAILED, NOT_CONVERGED

#: What --json prints for one input.
Entry = dict[str, Any]

_WIDTH_IN_A_PIPE = 160
#: File names may hold brackets and colons, which are not to be read as styles.
_LITERAL: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False}


def _exit_code(entries: list[Entry]) -> int:
    if any(entry["status"] == "failed" for entry in entries):
        return FAILED
    if not all(entry.get("converged", True) for entry in entries):
        return NOT_CONVERGED
    return DONE


class Terminal:
    """With `as_json`, standard output gets nothing but the entries."""

    def __init__(self, *, as_json: bool) -> None:
        self.as_json = as_json
        self.errors = Console(stderr=True, soft_wrap=True, **_LITERAL)
        self.output = Console(quiet=as_json, **_LITERAL)
        if not self.output.is_terminal:
            self.output.width = _WIDTH_IN_A_PIPE

    def say(self, text: str) -> None:
        self.output.print(text, soft_wrap=True)

    def tell(self, message: str) -> None:
        """Say something that is no part of the results."""
        self.errors.print(message)

    def warn(self, message: str) -> None:
        self.errors.print(f"warning: {message}")

    def check(self) -> None:
        """Raise `Cancelled` to stop. In a terminal, Ctrl+C does that by itself."""

    def check_target(self, target: Path) -> None:
        """Refuse to write a file that is in use."""

    def each(self, inputs: Iterable[Any], work: Callable[[Any], Entry]) -> int:
        """Work on every input, whatever becomes of the others. Return the exit code."""
        entries = [self._attempt(path, work) for path in inputs]
        if self.as_json:
            with_nulls = plain(entries, not_finite=lambda _: None)
            print(json.dumps(with_nulls, indent=1, allow_nan=False))
        elif len(entries) > 1:
            counts = Counter(entry["status"] for entry in entries)
            self.say(", ".join(f"{count} {status}" for status, count in counts.items()))
        return _exit_code(entries)

    def _attempt(self, item: Any, work: Callable[[Any], Entry]) -> Entry:
        """The item is a path, or has a path and a series."""
        path: Path = getattr(item, "path", item)
        series = getattr(item, "series", None)
        source: Entry = {"input": str(path)} | ({} if series is None else {"series": series.number})
        try:
            return {**source, "status": "done", **work(item)}
        except Cancelled:
            raise
        except Exception as error:
            message = str(error) if isinstance(error, EXPLAINED) else traceback.format_exc()
            if path.name in message and series is None:
                self.errors.print(f"error: {message}")
            else:
                self.errors.print(f"error: {item}: {message}")
            return {**source, "status": "failed", "error": message}

"""Finding the steps of a saved answer."""

import json
from pathlib import Path

from ..core import atomic
from ..io.detecting import format_of
from ..io.reading import open_image
from ..results.loading import load
from ..store.history import Step, after, decompose_step, steps_in


def _beside(table: Path) -> Path:
    """A CSV file has no place for them."""
    return table.with_suffix(".steps.json")


def write_steps_beside(table: Path, history: str) -> None:
    with atomic.writing(_beside(table), overwrite=True) as file:
        file.write_text(history)


def _history_of(path: Path) -> str:
    if path.suffix.lower() in (".csv", ".json"):
        file = _beside(path) if path.suffix.lower() == ".csv" else path
        content = file.read_bytes() if file.is_file() or not path.exists() else b""
        return content.decode(json.detect_encoding(content), "replace")
    if format_of(path) != "result":
        return open_image(path).history
    result = load(path, lazy=True)
    return after(result.origin, decompose_step(result.model, result.options).on(result.origin, result.layout)).history


def checked_steps(name: object, history: str) -> tuple[Step, ...]:
    if steps := steps_in(history):
        return steps
    raise ValueError(
        f"{name} records no steps. Give an answer that a command or the viewer of release 0.2 or later has saved."
    )


def steps_of(path: Path) -> tuple[Step, ...]:
    return checked_steps(path, _history_of(path))

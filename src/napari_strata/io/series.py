"""Choosing one of the images in a file or folder that holds several."""

from collections.abc import Sequence
from pathlib import Path

from .errors import UnreadableError

PICK_A_SERIES = "Pick one with series=N, or --series N"

_MOST_LISTED = 12


def listed(descriptions: Sequence[str]) -> str:
    """Return the count of the series and the first few by number, for a message."""
    entries = [f"{number}: {text}" for number, text in enumerate(descriptions[:_MOST_LISTED])]
    if len(descriptions) > _MOST_LISTED:
        entries.append("…")
    return f"{len(descriptions)} series ({'; '.join(entries)})"


def chosen(path: Path, series: int | None, descriptions: Sequence[str]) -> int:
    """Return the number of the series to read, by default the first, once it is known to exist."""
    number = series or 0
    if not 0 <= number < len(descriptions):
        raise UnreadableError(f"{path} has no series {number}. It holds {listed(descriptions)}.")
    return number

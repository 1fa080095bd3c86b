"""Choosing one of the images in a file or folder that holds several."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .errors import UnreadableError

PICK_A_SERIES = "Pick one with series=N, or --series N"

_MOST_LISTED = 12


class Series(NamedTuple):
    """One of several images that are read one at a time."""

    number: int
    name: str
    #: Its size, or whatever else helps to choose.
    details: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.name, self.details)))


def note_on_the_others(path: Path, series: int | None, found: Sequence[Series]) -> tuple[str, ...]:
    if series is not None or len(found) < 2:
        return ()
    return (f"{path.name} holds {listed(found)}, and the first was read. {PICK_A_SERIES}.",)


def listed(descriptions: Sequence[Series]) -> str:
    """Return the count of the series and the first few by number, for a message."""
    entries = [f"{one.number}: {one}" for one in descriptions[:_MOST_LISTED]]
    if len(descriptions) > _MOST_LISTED:
        entries.append("…")
    return f"{len(descriptions)} series ({'; '.join(entries)})"


def chosen(path: Path, series: int | None, descriptions: Sequence[Series]) -> int:
    """Return the number of the series to read, by default the first, once it is known to exist."""
    number = series or 0
    if not 0 <= number < len(descriptions):
        raise UnreadableError(f"{path} has no series {number}. It holds {listed(descriptions)}.")
    return number

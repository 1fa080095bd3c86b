"""What tifffile logs: it does no more when it has to leave out part of a file."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import UnreadableError, truncated

_SIGNS_OF_LOST_DATA = ("invalid page offset", "invalid offset", "corrupted", "failed to read", "invalid value offset")


@contextmanager
def collected_complaints() -> Iterator[list[str]]:
    """Yield a list that takes this thread's messages, in place of the log."""
    complaints = []
    this_thread = threading.get_ident()

    def passes_to_the_log(record: logging.LogRecord) -> bool:
        if record.thread != this_thread:
            return True
        _source, _separator, text = record.getMessage().rpartition("> ")
        complaints.append(text)
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(passes_to_the_log)
    try:
        yield complaints
    finally:
        logger.removeFilter(passes_to_the_log)


def check_nothing_lost(path: Path, complaints: list[str]) -> None:
    for complaint in complaints:
        if "OME series failed to read" in complaint:
            raise UnreadableError(f"{path} is one of several files, and another is missing: {complaint}.")
        if any(sign in complaint for sign in _SIGNS_OF_LOST_DATA):
            raise truncated(path, complaint)


def notes_on_missing_parts(path: Path, complaints: list[str]) -> list[str]:
    distinct = dict.fromkeys(complaints)
    return [f"{path.name}: {complaint}." for complaint in distinct if "missing" in complaint.lower()]

"""Saying why a file cannot be read, and what to do about it."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_SIGNS_OF_A_MISSING_CODEC = ("codec", "plugins", "compression", "transfer syntax")
_SIGNS_OF_AN_EARLY_END = ("truncated", "greater than file size", "unexpected end", "end of file")
_TOO_SMALL_TO_FILL_MEMORY = 2**20  # bytes


class UnreadableError(ValueError):
    """A file cannot be read, and the message says why."""


def truncated(path: Path, detail: str) -> UnreadableError:
    """Return the error for a file that ends too early."""
    return UnreadableError(f"{path} is truncated: {detail}. Copy or export it again.")


def unknown_orientation(path: Path) -> str:
    """Return the note on a scan that does not say where it lies."""
    return f"The orientation of {path.name} is unknown: left and right may be swapped, and an export will claim none."


def missing_planes(path: Path, present: int, planned: int) -> tuple[str, ...]:
    """Return the note on a file whose acquisition was stopped early, or that skips planes."""
    if present >= planned:
        return ()
    return (f"{path.name} holds only {present} of its {planned} planes. The others are zeros: leave them out.",)


def _cure_for(error: Exception, cause: str) -> str:
    if isinstance(error, ImportError) or any(sign in cause for sign in _SIGNS_OF_A_MISSING_CODEC):
        return "It needs a codec that is missing: install that, or save the image uncompressed"
    if isinstance(error, EOFError | zlib.error) or any(sign in cause for sign in _SIGNS_OF_AN_EARLY_END):
        return "It is truncated or damaged: copy or export it again"
    return "It may be truncated, or of a kind that the reader does not know: copy it again, or export it as OME-TIFF"


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into a message with the file and the cause."""
    try:
        yield
    except (UnreadableError, FileNotFoundError, PermissionError):
        raise
    except MemoryError as error:
        if path.is_file() and path.stat().st_size < _TOO_SMALL_TO_FILL_MEMORY:
            raise UnreadableError(f"{path} is small, and its header asks for more memory than there is.") from error
        raise MemoryError(f"{path} does not fit in the free memory. Export it as OME-Zarr or TIFF.") from error
    except Exception as error:
        one_line = " ".join(str(error).split())
        cause = one_line.strip(".") or type(error).__name__
        raise UnreadableError(f"{path} cannot be read ({cause}). {_cure_for(error, cause.lower())}.") from error

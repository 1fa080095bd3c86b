"""Saying why a file cannot be read, and what to do about it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_SIGNS_OF_A_MISSING_CODEC = ("codec", "plugins", "compression", "transfer syntax")


class UnreadableError(ValueError):
    """A file cannot be read, and the message says why."""


def truncated(path: Path, detail: str) -> UnreadableError:
    """Return the error for a file that ends too early."""
    return UnreadableError(f"{path} is truncated: {detail}. Copy or export it again.")


def unknown_orientation(path: Path) -> str:
    """Return the note on a scan that does not say where it lies."""
    return f"The orientation of {path.name} is unknown: left and right may be swapped, and an export will claim none."


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into a message with the file and the cause."""
    try:
        yield
    except (UnreadableError, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        one_line = " ".join(str(error).split())
        cause = one_line.strip(".") or type(error).__name__
        mentions_a_codec = any(sign in cause.lower() for sign in _SIGNS_OF_A_MISSING_CODEC)
        if isinstance(error, ImportError) or mentions_a_codec:
            cure = "It needs a codec that is missing: install that, or save the image uncompressed"
        else:
            cure = "It seems truncated or damaged: copy or export it again"
        raise UnreadableError(f"{path} cannot be read ({cause}). {cure}.") from error

"""The steps behind the plain arrays that the job functions return, so that a file of one can record them."""

import weakref
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.image import Image
from .history import AnOrigin

#: By the id of each array that is still alive: its checksum, and its history.
_KNOWN: dict[int, tuple[int, str]] = {}


def _checksum(array: np.ndarray) -> int:
    return zlib.crc32(array.ravel("K").data)


def remember(answer: np.ndarray, history: str) -> None:
    _KNOWN[id(answer)] = _checksum(answer), history
    weakref.finalize(answer, _KNOWN.pop, id(answer), None)


def with_steps_of(image: Any, origin: AnOrigin) -> AnOrigin:
    """Return the origin with the steps that made an array, or an `Image`'s. One that was changed since has none."""
    array = image.data if isinstance(image, Image) else image
    if id(array) not in _KNOWN:
        return origin
    checksum, history = _KNOWN[id(array)]
    return replace(origin, history=history if _checksum(array) == checksum else "")

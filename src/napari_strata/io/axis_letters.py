"""Naming the axes that a file leaves unnamed, and checking the letters that a user gives."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..core.image import Image

#: What a reader calls an axis of which the file says nothing.
UNKNOWN = "Q"

_LETTERS = "TCZYXSR"
_MOST_CHANNELS = 4


def _looks_like_channels(axis: int, shape: Sequence[int], letters: Sequence[str]) -> bool:
    """Channels are few, and lie either last or ahead of the plane."""
    if len(shape) <= 2 or "C" in letters or "S" in letters:
        return False
    is_short = 1 < shape[axis] <= _MOST_CHANNELS
    is_last = axis == len(shape) - 1
    return is_short and (is_last or "Y" in letters)


def assumed_axes(axes: str, shape: Sequence[int]) -> str:
    """Name the unknown axes from the last: a short one is channels, and long ones are space, then time."""
    letters = list(axes)
    for axis in reversed(range(len(letters))):
        if letters[axis] != UNKNOWN:
            continue
        candidates = "C" if _looks_like_channels(axis, shape, letters) else "XYZTR"
        unused = [letter for letter in candidates if letter not in letters]
        if unused:
            letters[axis] = unused[0]
    return "".join(letters)


def checked_axes(axes: str, image: Image) -> str:
    """Return a user's letters in upper case, or say what is wrong with them."""
    letters = str(axes).upper()
    shape = image.data.shape
    one_for_each_axis = len(letters) == image.data.ndim
    all_different = len(set(letters)) == len(letters)
    all_known = set(letters) <= set(_LETTERS)
    colours_last = "S" not in letters[:-1]
    if not (one_for_each_axis and all_different and all_known and colours_last):
        raise ValueError(
            f"axes must have one letter of {_LETTERS}, each at most once and S last, for each axis of the shape "
            f"{shape}, not {axes!r}. The file was read as {assumed_axes(image.axes, shape)}."
        )
    return letters


def letters_for(names: Sequence[str], meanings: Mapping[str, str]) -> str:
    """Translate a vendor's names of axes. One that means nothing here goes one by one, under a letter that is free."""
    letters = [name if name in tuple("TCZYXS") else "" for name in names]
    for axis, name in enumerate(names):
        if not letters[axis]:
            free = [letter for letter in meanings.get(name, "") + "RTC" if letter not in letters]
            letters[axis] = free[0] if free else UNKNOWN
    return "".join(letters)


def without_single_axes(image: Image, kept: str = "YX") -> Image:
    """Drop the axes of length 1, but for those named."""
    is_kept = [size > 1 or letter in kept for letter, size in zip(image.axes, image.data.shape, strict=True)]
    data = image.data[tuple(slice(None) if keeps else 0 for keeps in is_kept)]
    return replace(image, data=data, axes="".join(itertools.compress(image.axes, is_kept)))

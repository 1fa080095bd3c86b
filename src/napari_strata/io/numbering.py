"""Telling from their names whether the files of a folder are the planes of one image."""

import itertools
import math
import re
from pathlib import Path
from typing import NamedTuple

from .axis_letters import UNKNOWN
from .detecting import SHEET_SUFFIX, format_of, visible_children

_NUMBER = re.compile(r"(\d+)")
_WORD_BEFORE = re.compile(r"([A-Z]?[a-z]*)[ _=-]?$")
_WORDS = {
    "Z": ("z", "slice", "plane", "section"),
    "T": ("t", "time", "tp", "timepoint", "frame"),
    "C": ("c", "ch", "channel", "w"),
    "R": ("p", "pos", "position", "s", "xy", "f", "field"),
}
_LETTERS = {word: letter for letter, words in _WORDS.items() for word in words}


class Numbering(NamedTuple):
    #: In C order of `shape`.
    files: list[Path]
    #: A letter for each number in the names that varies.
    axes: str
    shape: tuple[int, ...]
    has_gaps: bool


def _letter_after(text: str) -> str:
    match = _WORD_BEFORE.search(text)
    return _LETTERS.get(match[1].lower(), UNKNOWN) if match else UNKNOWN


def numbering_of(folder: Path) -> Numbering | None:
    """Return None unless the names differ in numbers alone, and every combination of those is there."""
    files = [child for child in visible_children(folder) if child.is_file() and not child.name.endswith(SHEET_SUFFIX)]
    files = [file for file in files if format_of(file) in ("tiff", "picture")]
    parts = [_NUMBER.split(file.name) for file in files]
    if len(files) < 2 or len({tuple(split[::2]) for split in parts}) > 1:
        return None
    numbers = [tuple(map(int, split[1::2])) for split in parts]
    values = [sorted(set(column)) for column in zip(*numbers, strict=True)]
    varying = [place for place, seen in enumerate(values) if len(seen) > 1]
    shape = tuple(len(values[place]) for place in varying)
    if not math.prod(shape) == len(set(numbers)) == len(files):
        return None
    letters = [_letter_after(parts[0][2 * place]) for place in varying]
    axes = "".join(letter if letters.count(letter) == 1 else UNKNOWN for letter in letters)
    steps = [{after - before for before, after in itertools.pairwise(values[place])} for place in varying]
    ordered = [file for _, file in sorted(zip(numbers, files, strict=True))]
    return Numbering(ordered, axes, shape, has_gaps=any(len(kinds) > 1 for kinds in steps))

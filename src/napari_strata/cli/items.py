"""The images that a command's inputs stand for."""

import argparse
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..io.batches import contents_of
from ..io.detecting import format_of
from ..io.reading import files_of, series_in
from ..io.series import Series
from .terminal import Terminal

_MOST_NAMED = 20


class Item(NamedTuple):
    path: Path
    #: Set where the file holds several, and all are worked on.
    series: Series | None = None

    def __str__(self) -> str:
        return str(self.path) if self.series is None else f"{self.path}, series {self.series.number}"


def _images_in(given: Path, arguments: argparse.Namespace, terminal: Terminal) -> list[Path]:
    """An input with no images in it stands for itself, so that reading it says what is wrong."""
    if not given.is_dir() or format_of(given) == "result":
        return [given]
    contents = contents_of(given, as_stack={"stack": True, "batch": False}.get(arguments.folder))
    guesses = contents.numbered if arguments.folder is None else {}
    for folder, is_stack in guesses.items():
        taken, other = ("the planes of one image", "batch") if is_stack else ("separate images", "stack")
        terminal.tell(f"The numbered files in {folder} are taken as {taken}. --folder {other} changes that.")
    if arguments.folder == "stack" and not contents.numbered:
        return [given]
    if left_out := [str(file.relative_to(given)) for file in contents.left_out]:
        names = ", ".join(left_out[:_MOST_NAMED]) + ", …" * (len(left_out) > _MOST_NAMED)
        count = "1 file" if len(left_out) == 1 else f"{len(left_out)} files"
        terminal.tell(f"Left out {count} of no known format in {given}: {names}")
    return contents.images or [given]


def relative_places(arguments: argparse.Namespace, terminal: Terminal) -> dict[Path, Path]:
    """Return each image once, with its path within the folder that was given, or else its bare name."""
    places: dict[Path, Path] = {}
    seen = set()
    for given in arguments.inputs:
        for image in _images_in(given, arguments, terminal):
            leading_file = files_of(image)[0] if image == given and image.is_file() else image
            identity = leading_file.name, leading_file.resolve()
            if identity not in seen:
                seen.add(identity)
                places[image] = Path(image.resolve().name) if image == given else image.relative_to(given)
    return places


def items_of(image: Path) -> list[Item]:
    with suppress(ValueError, OSError):  # reading it will say why
        return [Item(image, series) for series in series_in(image)] or [Item(image)]
    return [Item(image)]

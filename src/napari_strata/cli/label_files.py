"""Finding the labels or the mask of each image."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path

from ..io.detecting import format_of, stem_of, visible_children
from ..studies.links import OF_ONE_IMAGE
from .arguments import UsageError, user_path

#: What segmenters add to the name of the image.
_ENDING = re.compile(r"[ ._-]+(cp_masks|labels?|masks?|d?seg|segmentation)$", re.IGNORECASE)


def _image_stem(label_file: Path) -> str:
    return _ENDING.sub("", stem_of(label_file))


class _LabelFiles:
    """One file for all images, or a folder that mirrors theirs, or is theirs."""

    def __init__(self, name: str, given: Path, places: dict[Path, Path]) -> None:
        """`places` has the path of each image within the folder of the input."""
        if not given.exists():
            raise UsageError(f"--{name} {given} does not exist.")
        self._name, self._given, self._places = name, given, places
        self._is_one = not given.is_dir() or format_of(given) is not None

    def includes(self, image: Path) -> bool:
        """Tell whether a file among the inputs is really a label file."""
        if self._is_one:
            return image.samefile(self._given) if image.exists() else False
        folder = self._given.resolve()
        if not image.resolve().is_relative_to(folder):
            return False
        holds_all_inputs = all(other.resolve().is_relative_to(folder) for other in self._places)
        return _image_stem(image) != stem_of(image) or not holds_all_inputs

    def of(self, image: Path) -> Path:
        if self._is_one:
            return self._given
        folder, stem = self._given / self._places[image].parent, stem_of(image)
        children = visible_children(folder) if folder.is_dir() else []
        named_alike = [file for file in children if stem in (stem_of(file), _image_stem(file))]
        found = [file for file in named_alike if format_of(file) is not None and not file.samefile(image)]
        if not found:
            raise FileNotFoundError(
                f"{folder} has no {self._name} for {image.name}. Name the file {stem} or {stem}_{self._name}."
            )
        if len(found) > 1:
            names = " and ".join(file.name for file in found)
            raise ValueError(f"{names} could each be the {self._name} of {image.name}. Keep one of them in {folder}.")
        return found[0]


def own_image_flags(arguments: argparse.Namespace) -> tuple[str, ...]:
    return tuple(name for name in OF_ONE_IMAGE if getattr(arguments, name, None))


class OwnImages:
    """What --labels and --mask give each image."""

    def __init__(self, arguments: argparse.Namespace, images: Iterable[Path]) -> None:
        folders = [given for given in arguments.inputs if given.is_dir()]
        places = {
            image: next((image.relative_to(top) for top in folders if top in image.parents), Path(image.name))
            for image in images
        }
        self._files = {
            name: _LabelFiles(name, user_path(getattr(arguments, name)), places) for name in own_image_flags(arguments)
        }

    def include(self, image: Path) -> bool:
        return any(files.includes(image) for files in self._files.values())

    def of(self, image: Path) -> dict[str, Path]:
        return {name: files.of(image) for name, files in self._files.items()}

"""Naming an output for each image among the inputs of a command."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from ..io.detecting import format_of, images_under, stem_of
from .arguments import UsageError


def _images_in(given: Path) -> list[Path]:
    """An input with no images in it stands for itself, so that reading it says what is wrong."""
    if given.is_dir() and format_of(given) != "result":
        return list(images_under(given)) or [given]
    return [given]


def _is_among(image: Path, known: Iterable[Path]) -> bool:
    return any(other.name == image.name and other.resolve() == image.resolve() for other in known)


def _relative_places(inputs: list[Path]) -> dict[Path, Path]:
    """Return each image once, with its path within the folder that was given, or else its bare name."""
    places: dict[Path, Path] = {}
    for given in inputs:
        for image in _images_in(given):
            if _is_among(image, places):
                continue
            if image == given:
                places[image] = Path(image.resolve().name)
            else:
                places[image] = image.relative_to(given)
    return places


def _clashing(names: dict[Path, Path]) -> list[Path]:
    """Return the images that share a name, as they would on a disk that ignores case."""
    uses = Counter(str(name).casefold() for name in names.values())
    return [image for image, name in names.items() if uses[str(name).casefold()] > 1]


def _distinct_names(places: dict[Path, Path]) -> dict[Path, Path]:
    """Drop the suffixes. Where names then clash, keep the suffix, and then ever more of the folders above."""
    names = {image: place.with_name(stem_of(place)) for image, place in places.items()}
    for image in _clashing(names):
        names[image] = places[image]

    deepest = max(len(image.resolve().parts) for image in places)
    for kept_parts in range(2, deepest + 1):
        for image in _clashing(names):
            below_the_root = image.resolve().parts[1:]
            names[image] = Path(*below_the_root[-kept_parts:])
    return names


def output_paths(inputs: list[Path], output: Path, suffix: str, *, single_endings: tuple[str, ...]) -> dict[Path, Path]:
    """Return the output of each image in `inputs`, which may be files or folders.

    An `output` whose name has one of the `single_endings`, given in lower case, is itself the output of
    the one image. Any other is a folder: subfolders are mirrored in it, and each name ends in `suffix`.
    """
    places = _relative_places(inputs)
    if output.name.lower().endswith(single_endings):
        if len(places) > 1:
            raise UsageError(f"There are {len(places)} images, and {output} can hold one: give a folder as --output.")
        return dict.fromkeys(places, output)
    names = _distinct_names(places)
    return {image: output / name.with_name(name.name + suffix) for image, name in names.items()}

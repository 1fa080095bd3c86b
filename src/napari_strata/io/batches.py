"""Finding the images in a folder: each once, however many files it takes."""

from dataclasses import dataclass, field
from pathlib import Path

from .detecting import SHEET_SUFFIX, format_of, visible_children
from .kinds import module_for
from .numbering import numbering_of
from .reading import files_of


@dataclass
class Contents:
    images: list[Path] = field(default_factory=list)
    #: Files of no known format.
    left_out: list[Path] = field(default_factory=list)
    #: For each folder of numbered pictures, whether it was taken as one stack.
    numbered: dict[Path, bool] = field(default_factory=dict)


def _links_back(child: Path, folder: Path) -> bool:
    """Tell whether following a link would lead to the folder again."""
    return child.is_symlink() and folder.resolve().is_relative_to(child.resolve())


def _add_files(files: list[Path], contents: Contents) -> None:
    parts: set[Path] = set()
    for file in files:
        if file not in parts and format_of(file) not in (None, "dicom"):
            first, *others = files_of(file)
            if first not in parts:
                contents.images.append(first)
            parts.update((first, *others))
    contents.left_out += [file for file in files if file not in parts and format_of(file) is None]


def _add_folder(folder: Path, contents: Contents, as_stack: bool | None) -> None:
    kind = format_of(folder)
    if kind in ("zarr", "dicom"):
        contents.images.append(folder)
    if kind not in (None, "dicom"):  # the files in a store are no images
        return
    children = visible_children(folder)
    files = [child for child in children if child.is_file() and not child.name.endswith(SHEET_SUFFIX)]
    numbering = numbering_of(folder) if kind is None else None
    if numbering is not None and len(files_of(numbering.files[0])) == 1:
        is_stack = module_for("planes").looks_like_a_stack(folder) if as_stack is None else as_stack
        contents.numbered[folder] = is_stack
        if is_stack:
            contents.images.append(folder)
            files = sorted(set(files) - set(numbering.files))
    _add_files(files, contents)
    for child in children:
        if child.is_dir() and not _links_back(child, folder):
            _add_folder(child, contents, as_stack)


def contents_of(folder: Path, *, as_stack: bool | None = None) -> Contents:
    """Look into subfolders too. `as_stack` overrides whether numbered pictures are one image."""
    contents = Contents()
    _add_folder(folder, contents, as_stack)
    contents.images.sort()
    return contents

"""Telling formats apart, by content where they have a signature, and finding the images in a folder."""

from collections.abc import Iterator
from pathlib import Path

from ..store.record import root_attributes

#: The end of the name of a contact sheet, which is a picture of a result and no input.
SHEET_SUFFIX = ".strata.png"

_SIGNATURES = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "picture": (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"),
}
#: A longer suffix stands before the shorter one that it ends in.
_SUFFIXES = {
    "tiff": (".ome.tif", ".ome.tiff", ".tif", ".tiff", ".lsm", ".btf"),
    "picture": (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".pgm", ".ppm"),
    "nifti": (".nii.gz", ".nii", ".hdr"),
    "dicom": (".dcm", ".dicom", ".ima"),
    "zarr": (".strata.zarr", ".ome.zarr", ".zarr"),
}
_ZARR_METADATA_FILES = ("zarr.json", ".zgroup", ".zarray")
_DICOM_SIGNATURE = b"DICM"
_DICOM_PREAMBLE_BYTES = 128


def stem_of(path: Path) -> str:
    """Return the name without the suffix of its format."""
    name = path.name
    for suffixes in _SUFFIXES.values():
        for suffix in suffixes:
            if name.lower().endswith(suffix):
                return name[: -len(suffix)] or name
    return name


def _visible_children(folder: Path) -> list[Path]:
    return sorted(child for child in folder.iterdir() if not child.name.startswith("."))


def _is_dicom_file(path: Path) -> bool:
    return path.is_file() and _format_of_file(path) == "dicom"


def dicom_files(folder: Path) -> list[Path]:
    return [child for child in _visible_children(folder) if _is_dicom_file(child)]


def is_zarr(folder: Path) -> bool:
    return any((folder / name).exists() for name in _ZARR_METADATA_FILES)


def _first_bytes(path: Path) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(_DICOM_PREAMBLE_BYTES + len(_DICOM_SIGNATURE))
    except OSError:  # reading it will say why
        return b""


def _format_of_file(path: Path) -> str | None:
    head = _first_bytes(path)
    if head[_DICOM_PREAMBLE_BYTES:] == _DICOM_SIGNATURE:
        is_index = path.name.upper() == "DICOMDIR"
        return None if is_index else "dicom"
    for kind, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return kind
    for kind, suffixes in _SUFFIXES.items():
        if path.name.lower().endswith(suffixes):
            return kind
    return None


def _format_of_folder(folder: Path) -> str | None:
    if is_zarr(folder):
        return "zarr" if root_attributes(folder) is None else "result"
    if any(_is_dicom_file(child) for child in _visible_children(folder)):
        return "dicom"
    return None


def format_of(path: Path) -> str | None:
    """Return "tiff", "picture", "nifti", "dicom", "zarr", "result", or None."""
    if path.is_dir():
        return _format_of_folder(path)
    return _format_of_file(path)


def _links_back(child: Path, folder: Path) -> bool:
    """Tell whether following a link would lead to the folder again."""
    return child.is_symlink() and folder.resolve().is_relative_to(child.resolve())


def _is_image_of_its_own(file: Path) -> bool:
    return format_of(file) not in (None, "dicom") and not file.name.endswith(SHEET_SUFFIX)


def images_under(folder: Path) -> Iterator[Path]:
    """Yield the images in a folder and its subfolders. A folder's DICOM files count as one: the folder."""
    kind = format_of(folder)
    if kind in ("zarr", "dicom"):
        yield folder
    if kind not in (None, "dicom"):  # the files in a store are no images
        return
    for child in _visible_children(folder):
        if child.is_dir() and not _links_back(child, folder):
            yield from images_under(child)
        elif child.is_file() and _is_image_of_its_own(child):
            yield child

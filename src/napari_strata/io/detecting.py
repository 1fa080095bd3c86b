"""Telling formats apart, by content where they have a signature, and finding the images in a folder."""

from collections.abc import Iterator
from pathlib import Path

from ..store.record import root_attributes

_SIGNATURES = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "picture": (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"),
}
_SUFFIXES = {
    "tiff": (".ome.tif", ".ome.tiff", ".tif", ".tiff", ".lsm", ".btf"),
    "picture": (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".pgm", ".ppm"),
    "nifti": (".nii.gz", ".nii", ".hdr"),
    "dicom": (".dcm", ".dicom", ".ima"),
    "zarr": (".strata.zarr", ".ome.zarr", ".zarr"),
}


def stem_of(path: Path) -> str:
    """Return the name without the suffix of its format."""
    suffix = next((s for group in _SUFFIXES.values() for s in group if path.name.lower().endswith(s)), "")
    return path.name[: len(path.name) - len(suffix)] or path.name


def _visible(folder: Path) -> list[Path]:
    return sorted(child for child in folder.iterdir() if not child.name.startswith("."))


def dicom_files(folder: Path) -> list[Path]:
    return [file for file in _visible(folder) if file.is_file() and format_of(file) == "dicom"]


def is_zarr(folder: Path) -> bool:
    return any((folder / name).exists() for name in ("zarr.json", ".zgroup", ".zarray"))


def format_of(path: Path) -> str | None:
    """Return "tiff", "picture", "nifti", "dicom", "zarr", "result", or None."""
    if path.is_dir():
        if is_zarr(path):
            return "zarr" if root_attributes(path) is None else "result"
        return "dicom" if any(file.is_file() and format_of(file) == "dicom" for file in _visible(path)) else None
    try:
        with open(path, "rb") as file:
            head = file.read(132)
    except OSError:  # reading it will say why
        head = b""
    if head[128:] == b"DICM":
        return None if path.name.upper() == "DICOMDIR" else "dicom"
    by_content = (kind for kind, signatures in _SIGNATURES.items() if head.startswith(signatures))
    by_name = (kind for kind, suffixes in _SUFFIXES.items() if path.name.lower().endswith(suffixes))
    return next(by_content, None) or next(by_name, None)


def images_under(folder: Path) -> Iterator[Path]:
    """Yield the images in a folder and its subfolders. A folder's DICOM files count as one: the folder."""
    kind = format_of(folder)
    if kind in ("zarr", "dicom"):
        yield folder
    for child in _visible(folder) if kind in (None, "dicom") else ():
        if child.is_dir() and not (child.is_symlink() and folder.resolve().is_relative_to(child.resolve())):
            yield from images_under(child)
        elif child.is_file() and format_of(child) not in (None, "dicom") and not child.name.endswith(".strata.png"):
            yield child

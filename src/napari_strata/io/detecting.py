"""Telling formats apart, by content where they have a signature."""

from pathlib import Path

from ..store.record import root_attributes
from .kinds import KINDS

#: The end of the name of a contact sheet, which is a picture of a result and no input.
SHEET_SUFFIX = ".strata.png"

_ZARR_METADATA_FILES = ("zarr.json", ".zgroup", ".zarray")
_HEAD_BYTES = 256
#: DeltaVision's files are MRC with this mark, in either byte order.
_DELTAVISION_MARK, _DELTAVISION_MARKS = slice(96, 98), (b"\xa0\xc0", b"\xc0\xa0")


def stem_of(path: Path) -> str:
    """Return the name without the suffix of its format."""
    name = path.name
    for kind in KINDS.values():
        for suffix in (*kind.suffixes, *kind.shared_suffixes):
            if name.lower().endswith(suffix):
                return name[: -len(suffix)] or name
    return name


def partner_of(path: Path, *suffixes: str) -> Path | None:
    """Return the file beside this one that has its stem and one of these suffixes, in either case."""
    names = [stem_of(path) + spelt for suffix in suffixes for spelt in (suffix, suffix.upper())]
    return next((path.with_name(name) for name in names if path.with_name(name).is_file()), None)


def visible_children(folder: Path) -> list[Path]:
    return sorted(child for child in folder.iterdir() if not child.name.startswith("."))


def _is_dicom_file(path: Path) -> bool:
    return path.is_file() and _format_of_file(path) == "dicom"


def dicom_files(folder: Path) -> list[Path]:
    return [child for child in visible_children(folder) if _is_dicom_file(child)]


def is_zarr(folder: Path) -> bool:
    return any((folder / name).exists() for name in _ZARR_METADATA_FILES)


def _first_bytes(path: Path) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError:  # reading it will say why
        return b""


def _by_signature(head: bytes) -> str | None:
    for name, kind in KINDS.items():
        if any(head.startswith(content, offset) for content, offset in kind.signatures):
            return name
    return None


def _by_suffix(path: Path) -> str | None:
    name = path.name.lower()
    is_half_of_a_pair = name.endswith((".img", ".img.gz", ".rec"))
    if is_half_of_a_pair and partner_of(path, ".hdr", ".hdr.gz", ".par") is None:
        return None
    return next((kind for kind, found in KINDS.items() if name.endswith(found.suffixes)), None)


def _format_of_file(path: Path) -> str | None:
    if path.name.upper() == "DICOMDIR":
        return None
    head, by_suffix = _first_bytes(path), _by_suffix(path)
    if by_suffix in ("nifti", "parrec") and partner_of(path, ".hdr", ".par") not in (None, path):
        return by_suffix  # bare pixels can look like any signature
    kind = _by_signature(head) or by_suffix
    return "deltavision" if kind == "mrc" and head[_DELTAVISION_MARK] in _DELTAVISION_MARKS else kind


def _format_of_folder(folder: Path) -> str | None:
    if is_zarr(folder):
        return "zarr" if root_attributes(folder) is None else "result"
    if any(_is_dicom_file(child) for child in visible_children(folder)):
        return "dicom"
    return None


def format_of(path: Path) -> str | None:
    """Return a key of `KINDS`, "result", or None. A folder of planes takes more than a glance: see `numbering`."""
    if path.is_dir():
        return _format_of_folder(path)
    return _format_of_file(path)

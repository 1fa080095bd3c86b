"""OME images in several files, whose description may stand in a companion file."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import tifffile

from ...errors import UnreadableError
from .complaints import collected_complaints


def _is_companion(path: Path) -> bool:
    return path.suffix.lower() == ".ome"


def _own_description(path: Path) -> Any:
    if _is_companion(path):
        return ElementTree.fromstring(path.read_bytes())
    with collected_complaints(), tifffile.TiffFile(path) as file:
        xml = file.ome_metadata if file.is_ome else None
    return ElementTree.fromstring(xml or "<OME/>")


def _describing_file(path: Path) -> Path:
    reference = _own_description(path).find("{*}BinaryOnly")
    return path if reference is None else path.with_name(Path(reference.get("MetadataFile", "")).name)


def _named_files(path: Path) -> list[Path]:
    names = [entry.get("FileName") for entry in _own_description(path).iterfind(".//{*}TiffData/{*}UUID")]
    return [path.parent / name for name in dict.fromkeys(names) if name]


def files_of(path: Path) -> list[Path]:
    """A file that its description does not name has been renamed or copied, and stands alone."""
    describing = _describing_file(path)
    if not describing.is_file():
        return [path]
    files = [describing] if _is_companion(describing) else []
    files += [file for file in _named_files(describing) if file.is_file()]
    return files if path in files else [path]


def open_tiff(path: Path) -> tifffile.TiffFile:
    """Open a file with the description of its whole set."""
    describing = _describing_file(path)
    if not describing.is_file():
        raise UnreadableError(
            f"{path} is one of several files, and {describing.name} is missing. Put it beside this one."
        )
    if describing == path and not _is_companion(path):
        return tifffile.TiffFile(path)
    if not _is_companion(describing):
        return tifffile.TiffFile(describing)
    present = [file for file in _named_files(describing) if file.is_file()]
    if not present:
        raise UnreadableError(f"{describing} only describes TIFF files, and none of them is beside it.")
    return tifffile.TiffFile(present[0], omexml=describing.read_text(encoding="utf-8"))

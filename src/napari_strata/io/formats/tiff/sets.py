"""OME images in several files, whose description may stand in a companion file."""

import codecs
import math
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import tifffile

from ...errors import UnreadableError
from ...limits import check_claim
from .complaints import collected_complaints


def _is_companion(path: Path) -> bool:
    return path.suffix.lower() == ".ome"


def _companion_text(path: Path) -> str:
    """Decode it as its byte order mark or its declaration says."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)", content)
        encoding = declared[1].decode() if declared else "utf-8-sig"
    return re.sub(r"^<\?xml[^>]*>\s*", "", content.decode(encoding))


def _own_description(path: Path) -> Any:
    if _is_companion(path):
        return ElementTree.fromstring(_companion_text(path))
    with collected_complaints(), tifffile.TiffFile(path) as file:
        xml = file.ome_metadata if file.is_ome else None
    return ElementTree.fromstring(xml or "<OME/>")


def _describing_file(path: Path) -> Path:
    reference = _own_description(path).find("{*}BinaryOnly")
    return path if reference is None else path.with_name(Path(reference.get("MetadataFile", "")).name)


def _named_files(description: Any, folder: Path) -> list[Path]:
    """Return those that exist."""
    names = [entry.get("FileName") for entry in description.iterfind(".//{*}TiffData/{*}UUID")]
    return [folder / name for name in dict.fromkeys(names) if name and (folder / name).is_file()]


def files_of(path: Path) -> list[Path]:
    """A file that its description does not name has been renamed or copied, and stands alone."""
    describing = _describing_file(path)
    if not describing.is_file():
        return [path]
    files = [describing] if _is_companion(describing) else []
    files += _named_files(_own_description(describing), describing.parent)
    return files if path in files else [path]


def _check_claims(description: Any, files: list[Path]) -> None:
    """tifffile makes a list of all planes that the description claims."""
    for pixels in description.iterfind("{*}Image/{*}Pixels"):
        planes = math.prod(int(pixels.get(f"Size{letter}", 1)) for letter in "ZCT")
        counted = [int(data.get("PlaneCount", 1)) for data in pixels.iterfind("{*}TiffData")]
        sides = [int(pixels.get(f"Size{letter}", 1)) for letter in "YX"]
        check_claim(files[0], max(planes, *counted, 1), sides, itemsize=1, files=len(files))


def open_tiff(path: Path) -> tifffile.TiffFile:
    """Open a file with the description of its whole set."""
    describing = _describing_file(path)
    if not describing.is_file():
        raise UnreadableError(
            f"{path} is one of several files, and {describing.name} is missing. Put it beside this one."
        )
    description = _own_description(describing)
    present = _named_files(description, describing.parent)
    _check_claims(description, present or [describing])
    if describing == path and not _is_companion(path):
        return tifffile.TiffFile(path)
    if not _is_companion(describing):
        return tifffile.TiffFile(describing)
    if not present:
        raise UnreadableError(f"{describing} only describes TIFF files, and none of them is beside it.")
    return tifffile.TiffFile(present[0], omexml=_companion_text(describing))

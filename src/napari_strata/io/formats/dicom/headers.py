"""Opening one DICOM file, and looking up what it says of a frame."""

from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom import uid

from ...errors import explained, truncated

_PIXEL_ELEMENTS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_LARGEST_ELEMENT_READ = 2**14  # bytes: the pixels stay on disk
_EMPTY = (None, "")


def open_dicom(path: Path, **options: Any) -> Any:
    dataset = pydicom.dcmread(path, force=True, **options)
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    return dataset


def frame_count(dataset: Any) -> int:
    return int(dataset.get("NumberOfFrames") or 1)


def attribute(dataset: Any, frame: int, group: str, name: str) -> Any:
    """Look among the frame's functional groups, then the shared ones, then in the dataset itself."""
    per_frame = dataset.get("PerFrameFunctionalGroupsSequence") or ()
    shared = dataset.get("SharedFunctionalGroupsSequence") or ()
    for groups in (*per_frame[frame : frame + 1], *shared[:1]):
        for item in groups.get(group) or ():
            if item.get(name) not in _EMPTY:
                return item.get(name)
    value = dataset.get(name)
    return None if value in _EMPTY else value


def _claims_to_be_an_image(header: Any) -> bool:
    """Raw data, spectra and a vendor's own objects may have rows too."""
    storage_class = header.get("SOPClassUID") or header.file_meta.get("MediaStorageSOPClassUID")
    return "Image Storage" in storage_class.name if storage_class else "Rows" in header


def private_number(header: Any, tag: int) -> int | None:
    """A private tag comes as bytes if the file does not give its type: as digits, or as a short integer."""
    value = header[tag].value if tag in header else None
    if isinstance(value, bytes):
        return int(value) if value.strip().isdigit() else int.from_bytes(value[:2], "little")
    return None if value in _EMPTY else int(np.ravel(value)[0])


def _check_size(path: Path, header: Any) -> None:
    pixel_bytes = frame_count(header) * header.Rows * header.Columns * header.BitsAllocated // 8
    syntax = header.file_meta.TransferSyntaxUID
    if not syntax.is_transfer_syntax or syntax.is_compressed or syntax.is_deflated:
        return
    file_bytes = path.stat().st_size
    if file_bytes < pixel_bytes:
        raise truncated(path, f"it has {file_bytes} bytes, and its pixels alone take {pixel_bytes}")


def image_header(path: Path) -> Any:
    """Return the header of an image, or None for another kind of object, such as a report."""
    with explained(path):
        header = open_dicom(path, defer_size=_LARGEST_ELEMENT_READ)
        if any(name in header for name in _PIXEL_ELEMENTS):
            _check_size(path, header)
            return header
        if _claims_to_be_an_image(header):
            raise truncated(path, "it ends before its pixels")
        return None

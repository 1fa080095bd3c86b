"""The physical values of one DICOM file."""

from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom import uid

from ..common import explained

_LOSSLESS_JPEG = (uid.JPEGLossless, uid.JPEGLosslessSV1, uid.JPEGExtended12Bit)


def open_dicom(path: Path, **options: Any) -> Any:
    dataset = pydicom.dcmread(path, force=True, **options)
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    return dataset


def frame_count(dataset: Any) -> int:
    return int(dataset.get("NumberOfFrames") or 1)


def attribute(dataset: Any, frame: int, group: str, name: str) -> Any:
    """Look among the frame's functional groups, then the shared ones, then in the dataset itself."""
    own, shared = (
        dataset.get("PerFrameFunctionalGroupsSequence") or (),
        dataset.get("SharedFunctionalGroupsSequence") or (),
    )
    for groups in (*own[frame : frame + 1], *shared[:1]):
        for item in groups.get(group) or ():
            if item.get(name) not in (None, ""):
                return item.get(name)
    return None if dataset.get(name) in (None, "") else dataset.get(name)


def rescaling(dataset: Any, frame: int) -> tuple[float, float]:
    slope, intercept = (
        attribute(dataset, frame, "PixelValueTransformationSequence", f"Rescale{x}") for x in ("Slope", "Intercept")
    )
    return float(slope or dataset.get("DoseGridScaling") or 1), float(intercept or 0)


def _stored(dataset: Any) -> np.ndarray:
    """Decode all frames. Scanners' lossless JPEG needs a plugin in pydicom, but imagecodecs reads it."""
    syntax = dataset.file_meta.TransferSyntaxUID
    plain_values = dataset.SamplesPerPixel == 1 or dataset.PhotometricInterpretation == "RGB"
    if syntax not in (*_LOSSLESS_JPEG, *uid.JPEGLSTransferSyntaxes) or not plain_values:
        return np.asarray(dataset.pixel_array)
    import imagecodecs

    decode = imagecodecs.jpeg_decode if syntax in _LOSSLESS_JPEG else imagecodecs.jpegls_decode
    frames = pydicom.encaps.generate_frames(dataset.PixelData, number_of_frames=frame_count(dataset))
    values = np.stack([decode(frame) for frame in frames]).astype(f"u{dataset.BitsAllocated // 8}")
    unused = dataset.BitsAllocated - dataset.BitsStored
    return (values << unused).view(f"{'ui'[dataset.PixelRepresentation]}{values.itemsize}") >> unused


def read_frames(path: Path) -> np.ndarray:
    """Return ``(frames, rows, columns)``, and a last axis for colour."""
    with explained(path):
        dataset = open_dicom(path)
        values = _stored(dataset)
        values = values.reshape(
            -1, dataset.Rows, dataset.Columns, *[dataset.SamplesPerPixel] * (dataset.SamplesPerPixel > 1)
        )
        if dataset.PhotometricInterpretation == "PALETTE COLOR":
            return np.asarray(pydicom.pixels.apply_color_lut(values, dataset))
        if dataset.get("ModalityLUTSequence"):
            return np.asarray(pydicom.pixels.apply_modality_lut(values, dataset))
        slopes, intercepts = np.transpose([rescaling(dataset, frame) for frame in range(len(values))])
        if values.ndim > 3 or (np.all(slopes == 1) and not intercepts.any()):
            return values.astype(values.dtype.newbyteorder("="), copy=False)
        physical = values * slopes[:, None, None] + intercepts[:, None, None]
        return physical.astype(np.promote_types(values.dtype, np.float32))

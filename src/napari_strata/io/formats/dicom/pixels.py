"""The physical values of one DICOM file."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
from pydicom import uid

from ...errors import explained
from .headers import attribute, frame_count, open_dicom

_JPEG_OF_SCANNERS = (uid.JPEGLossless, uid.JPEGLosslessSV1, uid.JPEGExtended12Bit)
_HTJ2K = (uid.HTJ2K, uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL)
#: NumPy's letter for each value of PixelRepresentation.
_INTEGER_KINDS = ("u", "i")


class Rescaling(NamedTuple):
    """A physical value is ``stored * slope + intercept``."""

    slope: float
    intercept: float


NO_RESCALING = Rescaling(slope=1, intercept=0)


def rescaling(dataset: Any, frame: int) -> Rescaling:
    group = "PixelValueTransformationSequence"
    slope = attribute(dataset, frame, group, "RescaleSlope") or dataset.get("DoseGridScaling") or 1
    intercept = attribute(dataset, frame, group, "RescaleIntercept") or 0
    return Rescaling(float(slope), float(intercept))


def _decoded_by_imagecodecs(dataset: Any) -> np.ndarray:
    import imagecodecs

    decoders: dict[Any, Any] = dict.fromkeys(_JPEG_OF_SCANNERS, imagecodecs.jpeg_decode)
    decoders |= dict.fromkeys(_HTJ2K, imagecodecs.jpeg2k_decode)
    decode = decoders.get(dataset.file_meta.TransferSyntaxUID, imagecodecs.jpegls_decode)
    frames = pydicom.encaps.generate_frames(dataset.PixelData, number_of_frames=frame_count(dataset))
    unsigned = np.stack([decode(frame) for frame in frames]).astype(f"u{dataset.BitsAllocated // 8}")

    # Shifting up and back clears the unused bits, or fills them with the sign.
    unused_bits = dataset.BitsAllocated - dataset.BitsStored
    kind = _INTEGER_KINDS[dataset.PixelRepresentation]
    shifted = (unsigned << unused_bits).view(f"{kind}{unsigned.itemsize}")
    return shifted >> unused_bits


def _stored(dataset: Any) -> np.ndarray:
    """Decode all frames. Lossless JPEG and HTJ2K need a plugin in pydicom, but imagecodecs reads them."""
    syntax = dataset.file_meta.TransferSyntaxUID
    needs_a_plugin = syntax in (*_JPEG_OF_SCANNERS, *_HTJ2K, *uid.JPEGLSTransferSyntaxes)
    is_grey_or_rgb = dataset.SamplesPerPixel == 1 or dataset.PhotometricInterpretation in ("RGB", "YBR_RCT", "YBR_ICT")
    if needs_a_plugin and is_grey_or_rgb:
        return _decoded_by_imagecodecs(dataset)
    return np.asarray(dataset.pixel_array)


def _rescaled(values: np.ndarray, dataset: Any) -> np.ndarray:
    rescalings = [rescaling(dataset, frame) for frame in range(len(values))]
    has_colour = values.ndim > 3
    if has_colour or all(found == NO_RESCALING for found in rescalings):
        return values.astype(values.dtype.newbyteorder("="), copy=False)
    slopes, intercepts = np.transpose(rescalings)
    physical = values * slopes[:, None, None] + intercepts[:, None, None]
    return physical.astype(np.promote_types(values.dtype, np.float32))


def read_frames(path: Path) -> np.ndarray:
    """Return ``(frames, rows, columns)``, and a last axis for colour."""
    with explained(path):
        dataset = open_dicom(path)
        stored = _stored(dataset)
        frame_shape = [dataset.Rows, dataset.Columns]
        if dataset.SamplesPerPixel > 1:
            frame_shape.append(dataset.SamplesPerPixel)
        values = stored.reshape(-1, *frame_shape)

        if dataset.PhotometricInterpretation == "PALETTE COLOR":
            return np.asarray(pydicom.pixels.apply_color_lut(values, dataset))
        if dataset.get("ModalityLUTSequence"):
            return np.asarray(pydicom.pixels.apply_modality_lut(values, dataset))
        return _rescaled(values, dataset)

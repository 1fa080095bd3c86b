"""Writing one plane as PNG, of 8 or 16 bits."""

import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ...core.image import Origin
from ..metadata.annotations import annotation, stamp_line
from .file_axes import InFileOrder

TEXT_KEY = "Comment"
_END_OF_THE_HEADER = 33


def check_fits(shape: tuple[int, ...], axes: str) -> None:
    if others := [letter for letter, size in zip(axes, shape, strict=True) if size > 1 and letter not in "YXS"]:
        raise ValueError(f"PNG holds one plane, and this image also has the axis {others[0]}. End the name in .tif.")


def check_type(dtype: np.dtype) -> None:
    if dtype not in (np.uint8, np.uint16):
        raise ValueError(f"PNG holds uint8 or uint16, and not {dtype}. Ask for one of those as dtype, or write a .tif.")


def write_png(path: Path, data: Any, axes: str, origin: Origin, stamp: str) -> None:
    import imagecodecs

    check_fits(data.shape, axes)
    check_type(data.dtype)
    content = bytes(imagecodecs.png_encode(InFileOrder(data, axes).samples(0, 0, slice(None))))
    if text := annotation(origin, stamp):
        chunk = f"tEXt{TEXT_KEY}\0{text}".encode("ascii", "replace")
        framed = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        content = content[:_END_OF_THE_HEADER] + framed + content[_END_OF_THE_HEADER:]
    path.write_bytes(content)


def read_stamp(path: Path) -> str:
    import PIL.Image

    with PIL.Image.open(path) as picture:
        picture.verify()  # fails if the file is cut short
        return stamp_line(picture.info.get(TEXT_KEY, ""))

"""PNG, JPEG and the other formats of Pillow."""

from pathlib import Path
from typing import Any

import imageio.v3 as iio
import numpy as np
import PIL.Image

from ...core.image import Image

_PNG = b"\x89PNG"
_DEPTH_AT, _COLOUR_TYPE_AT = 24, 25


def read_picture(path: Path, _series: int | None) -> Image:
    content = path.read_bytes()
    if content.startswith(_PNG) and content[_DEPTH_AT] == 16 and content[_COLOUR_TYPE_AT]:
        import imagecodecs

        return Image(data=imagecodecs.png_decode(content), axes="YXS")  # Pillow would keep 8 of the 16 bits
    limit, PIL.Image.MAX_IMAGE_PIXELS = PIL.Image.MAX_IMAGE_PIXELS, None  # meant for servers; slides exceed it
    try:
        with iio.imopen(content, "r", plugin="pillow") as file:
            pillow: Any = file
            details, animated = file.metadata(), file.properties().is_batch
            palette = "RGBA" if "transparency" in details else "RGB"
            mode = {"P": palette, "PA": "RGBA", "CMYK": "RGB", "YCbCr": "RGB"}.get(details["mode"])
            data = pillow.read(mode=mode, rotate=not animated)
    finally:
        PIL.Image.MAX_IMAGE_PIXELS = limit
    axes = ("TYXS" if animated else "YXS")[: data.ndim]
    return Image(data=data.astype(np.uint8) if data.dtype == bool else data, axes=axes)

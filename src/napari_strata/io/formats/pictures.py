"""PNG, JPEG and the other formats of Pillow."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import imageio.v3 as iio
import numpy as np
import PIL.Image

from ...core.image import Image
from ..limits import check_claim
from ..metadata.annotations import annotated

_PNG_SIGNATURE = b"\x89PNG"
_BIT_DEPTH_AT = 24
_COLOUR_TYPE_AT = 25
_PLAIN_GREY = 0
_CONVERTED_MODES = {"PA": "RGBA", "CMYK": "RGB", "YCbCr": "RGB"}


def _is_16_bit_colour_png(content: bytes) -> bool:
    if not content.startswith(_PNG_SIGNATURE):
        return False
    return content[_BIT_DEPTH_AT] == 16 and content[_COLOUR_TYPE_AT] != _PLAIN_GREY


@contextmanager
def _any_size_allowed() -> Iterator[None]:
    """Lift Pillow's limit, which is meant for servers and which slides exceed."""
    limit = PIL.Image.MAX_IMAGE_PIXELS
    PIL.Image.MAX_IMAGE_PIXELS = None
    try:
        yield
    finally:
        PIL.Image.MAX_IMAGE_PIXELS = limit


def _mode_to_read(details: dict[str, Any]) -> str | None:
    """Return the mode that gives red, green and blue; None to keep the file's own."""
    if details["mode"] == "P":
        return "RGBA" if "transparency" in details else "RGB"
    return _CONVERTED_MODES.get(details["mode"])


def read(path: Path, _series: int | None) -> Image:
    content = path.read_bytes()
    with _any_size_allowed(), PIL.Image.open(path) as picture:
        check_claim(path, 1, picture.size, len(picture.getbands()))
        own = annotated(picture.info.get("Comment", ""))
    if _is_16_bit_colour_png(content):  # Pillow would keep 8 of the 16 bits
        import imagecodecs

        return Image(data=imagecodecs.png_decode(content), axes="YXS", **own)

    with _any_size_allowed(), iio.imopen(content, "r", plugin="pillow") as file:
        pillow: Any = file
        details = pillow.metadata()
        animated = pillow.properties().is_batch
        data = pillow.read(mode=_mode_to_read(details), rotate=not animated)
    if data.dtype == bool:
        data = data.astype(np.uint8)
    axes_with_colour = "TYXS" if animated else "YXS"
    return Image(data=data, axes=axes_with_colour[: data.ndim], **own)

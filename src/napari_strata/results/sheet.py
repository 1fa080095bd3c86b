"""A contact sheet: every level of a result in one picture."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import PIL.Image
from PIL import ImageDraw, ImageFont, PngImagePlugin

from ..core.layout import Layout
from .decomposition import Decomposition
from .stacks import cumulative_stack

_TILE, _SMALLEST_TILE = 220, 16
_MOST_SAMPLES = 4 * _TILE  # along a side
_CAPTION_HEIGHT, _CAPTION_WIDTH, _FONT_SIZE = 18, 150, 13
_GAP = 2
_OWNER_KEY = "strata store"
_COLUMNS = 8
_CONTRAST = 0.001, 0.999  # quantiles
_SIGNED_CONTRAST = 0.998


class _Column(NamedTuple):
    caption: str
    tiles: list[PIL.Image.Image]


class _Plane:
    """The middle of the first frame, in the plane of the finest pixels, and how to draw it."""

    def __init__(self, layout: Layout) -> None:
        self._channel_axis = layout.channel_axis
        finest_first = sorted(
            layout.grid_axes, key=lambda axis: (round(layout.step(axis) / layout.pixel_size, 2), -axis)
        )
        self._axes = sorted(finest_first[:2])
        self.region = tuple(self._part_of(layout, axis) for axis in range(len(layout.shape)))
        lengths = [layout.shape[axis] * layout.step(axis) for axis in self._axes]
        height, width = lengths if len(lengths) == 2 else (1.0, *lengths)
        longest = max(height, width)
        self.tile_size = (
            max(_SMALLEST_TILE, round(_TILE * width / longest)),
            max(_SMALLEST_TILE, round(_TILE * height / longest)),
        )

    def _part_of(self, layout: Layout, axis: int) -> slice | int:
        size = layout.shape[axis]
        if axis in self._axes or axis == layout.channel_axis:
            return slice(None, None, max(1, size // _MOST_SAMPLES))
        return 0 if axis in layout.batch_axes else size // 2

    def read(self, array: Any, *level: int) -> np.ndarray:
        """Return the plane as ``(rows, columns, channels)``."""
        values = np.asarray(array[(*level, *self.region)], float)
        if self._channel_axis is None:
            return np.atleast_2d(values)[..., None]
        channel_position = len([axis for axis in self._axes if axis < self._channel_axis])
        values = np.moveaxis(values, channel_position, -1)
        return values.reshape(-1, *values.shape[-2:])

    def tile(self, values: np.ndarray, low: Any, high: Any) -> PIL.Image.Image:
        """Draw one channel in grey, and the first three of several in red, green and blue."""
        spread = np.where(high > low, high - low, 1)
        shades = np.nan_to_num(np.clip((values - low) / spread, 0, 1))
        rows, columns, channels = shades.shape
        colours = np.zeros((rows, columns, 3))
        colours[..., : 3 if channels == 1 else channels] = shades[..., :3]
        picture = PIL.Image.fromarray((255 * colours).astype(np.uint8))
        return picture.resize(self.tile_size, PIL.Image.Resampling.BOX)

    def signed_tile(self, values: np.ndarray) -> PIL.Image.Image:
        """Draw the median in mid-grey."""
        values = np.nan_to_num(values)
        values = values - np.median(values, axis=(0, 1))
        reach = np.quantile(np.abs(values), _SIGNED_CONTRAST) or np.abs(values).max() or 1.0
        return self.tile(values, -reach, reach)


def contact_sheet(result: Decomposition, unit: str = "px") -> PIL.Image.Image:
    """Draw the image up to each level, and under it what that level adds."""
    plane = _Plane(result.layout)
    cumulative = cumulative_stack(result)
    pictures = [plane.read(cumulative, level) for level in range(len(cumulative))]
    # The last levels of a deblurring ring, far beyond the range of the image.
    last = len(pictures) // 2 if result.model.blurs else -1
    first_and_last = np.stack([pictures[0], pictures[last]])
    first_and_last[..., np.isnan(first_and_last).all(axis=(0, 1, 2))] = 0
    low, high = np.nanquantile(first_and_last, _CONTRAST, axis=(0, 1, 2))
    columns = []
    for report, picture in zip(result.reports, pictures, strict=True):
        tiles = [plane.tile(picture, low, high), plane.signed_tile(plane.read(result.layers, report.level))]
        if result.texture is not None:
            tiles.append(plane.signed_tile(plane.read(result.texture, report.level)))
        if result.edges is not None:
            tiles.append(plane.tile(plane.read(result.edges, report.level), 0.0, 1.0))
        caption = f"level {report.level}: {report.size_text(unit)}"
        columns.append(_Column(caption if report.converged else f"{caption}, not converged", tiles))
    columns.append(_Column("residual", [plane.signed_tile(plane.read(result.residual))]))
    return _arranged(columns)


def _arranged(columns: list[_Column]) -> PIL.Image.Image:
    tile_width, tile_height = columns[0].tiles[0].size
    width = max(tile_width, _CAPTION_WIDTH) + 2 * _GAP
    height = _CAPTION_HEIGHT + len(columns[0].tiles) * (tile_height + _GAP)
    across, down = min(len(columns), _COLUMNS), math.ceil(len(columns) / _COLUMNS)
    sheet = PIL.Image.new("RGB", (across * width, down * height), "white")
    draw = ImageDraw.Draw(sheet)
    font = ImageFont.load_default(_FONT_SIZE)
    for number, column in enumerate(columns):
        row, place = divmod(number, _COLUMNS)
        left, top = place * width, row * height
        caption = column.caption.replace("µ", "u").replace("–", "-")  # the built-in font lacks them
        draw.text((left + _GAP, top + 1), caption, fill="black", font=font)
        for position, tile in enumerate(column.tiles):
            sheet.paste(tile, (left, top + _CAPTION_HEIGHT + position * (tile_height + _GAP)))
    return sheet


def write_sheet(path: Path, sheet: PIL.Image.Image, owner: str) -> None:
    """`owner` says which store the sheet shows."""
    details = PngImagePlugin.PngInfo()
    details.add_text(_OWNER_KEY, owner)
    sheet.save(path, pnginfo=details)


def sheet_owner(path: Path) -> str:
    try:
        with PIL.Image.open(path) as sheet:
            return str(sheet.info.get(_OWNER_KEY, ""))
    except OSError:
        return ""

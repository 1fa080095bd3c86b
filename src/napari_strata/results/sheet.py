"""A contact sheet: every level of a result in one picture."""

import math
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..core.layout import Layout
from ..core.lazy_array import Region
from .decomposition import Decomposition
from .stacks import cumulative_stack

_TILE = 220
_CAPTION = 18
_COLUMNS = 8


def _middle_plane(layout: Layout) -> tuple[Region, list[int]]:
    """Pick the middle of the first frame, in the plane of the finest pixels."""
    spatial = [axis for axis in layout.spatial_axes if axis in layout.grid_axes]
    plane = sorted(sorted(spatial, key=lambda axis: (round(layout.step(axis) / layout.pixel_size, 2), -axis))[:2])
    region: list[slice | int] = []
    for axis, size in enumerate(layout.shape):
        if axis in plane or axis == layout.channel_axis:
            region.append(slice(None, None, max(1, size // (4 * _TILE))))
        else:
            region.append(0 if axis in layout.batch_axes else size // 2)
    return tuple(region), plane


def _tile(values: np.ndarray, low: Any, high: Any, size: tuple[int, int]) -> Image.Image:
    shades = np.nan_to_num(np.clip((values - low) / np.where(high > low, high - low, 1), 0, 1))
    colours = np.zeros((*shades.shape[:2], 3))
    colours[..., : 3 if shades.shape[2] == 1 else shades.shape[2]] = shades[..., :3]
    return Image.fromarray((255 * colours).astype(np.uint8)).resize(size, Image.Resampling.BOX)


def contact_sheet(result: Decomposition, unit: str = "px") -> Image.Image:
    """Draw the image up to each level, and under it what that level adds."""
    layout = result.layout
    region, plane = _middle_plane(layout)

    def picture(values: np.ndarray) -> np.ndarray:
        values = np.asarray(values, float)
        if layout.channel_axis is None:
            return np.atleast_2d(values)[..., None]
        values = np.moveaxis(values, sum(axis < layout.channel_axis for axis in plane), -1)
        return values.reshape(-1, *values.shape[-2:])

    def signed(values: np.ndarray) -> Image.Image:
        values = np.nan_to_num(picture(values))
        values = values - np.median(values, axis=(0, 1))
        reach = np.quantile(np.abs(values), 0.998) or np.abs(values).max() or 1.0
        return _tile(values, -reach, reach, size)

    lengths = [1.0] * (2 - len(plane)) + [layout.shape[axis] * layout.step(axis) for axis in plane]
    size = max(16, round(_TILE * lengths[1] / max(lengths))), max(16, round(_TILE * lengths[0] / max(lengths)))
    cumulative = cumulative_stack(result)
    pictures = [picture(cumulative[(level, *region)]) for level in range(len(cumulative))]
    low, high = np.quantile(np.nan_to_num(np.stack([pictures[0], pictures[-1]])), [0.001, 0.999], axis=(0, 1, 2))
    columns = []
    for report, shown in zip(result.reports, pictures, strict=True):
        tiles = [_tile(shown, low, high, size), signed(result.layers[(report.level, *region)])]
        if result.texture is not None:
            tiles.append(signed(result.texture[(report.level, *region)]))
        if result.edges is not None:
            tiles.append(_tile(picture(result.edges[(report.level, *region)]), np.zeros(1), np.ones(1), size))
        caption = f"level {report.level}: {report.size_text(unit)}"
        columns.append((caption + ("" if report.converged else ", not converged"), tiles))
    columns.append(("residual", [signed(result.residual[region])]))
    return _arranged(columns, size)


def _arranged(columns: list[tuple[str, list[Image.Image]]], size: tuple[int, int]) -> Image.Image:
    width, height = max(size[0], 150) + 4, _CAPTION + len(columns[0][1]) * (size[1] + 2)
    sheet = Image.new(
        "RGB", (min(len(columns), _COLUMNS) * width, math.ceil(len(columns) / _COLUMNS) * height), "white"
    )
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(13)
    for number, (caption, tiles) in enumerate(columns):
        left, top = number % _COLUMNS * width, number // _COLUMNS * height
        draw.text((left + 2, top + 1), caption.replace("µ", "u").replace("–", "-"), fill="black", font=font)
        for row, tile in enumerate(tiles):
            sheet.paste(tile, (left, top + _CAPTION + row * (size[1] + 2)))
    return sheet

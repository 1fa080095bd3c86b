"""Plain, ImageJ, OME and Micro-Manager TIFF."""

import functools
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import dask.array as da
import numpy as np
import tifffile
import zarr

from ...core.image import Image
from ..common import PICK_A_SERIES, SECONDS, UnreadableError, chosen, in_one_unit, lazily, listed, truncated

_FINEST_PRINT = 1200  # dots per inch: up to here, a resolution describes paper or a screen
_LOST_DATA = ("invalid page offset", "invalid offset", "corrupted", "failed to read", "invalid value offset")

Steps = dict[str, tuple[Any, Any]]


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """Collect what tifffile logs: it does no more when it has to leave out part of a file."""
    messages, logger, thread = [], logging.getLogger("tifffile"), threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            messages.append(record.getMessage().rpartition("> ")[2])
        return record.thread != thread

    logger.addFilter(keep)
    try:
        yield messages
    finally:
        logger.removeFilter(keep)


def _open(path: Path, number: int, level: int) -> Any:
    with _complaints(), tifffile.TiffFile(path) as file:
        series = file.series[number].levels[level]
        if series.dataoffset is not None:  # one strip can be the whole image, and this reads parts of it
            return np.memmap(path, series.dtype.newbyteorder(file.byteorder), "r", series.dataoffset, series.shape)
        return zarr.open_array(file.series[number].aszarr(level=level), mode="r")


def _lazy(path: Path, file: Any, number: int, level: int) -> Any:
    series = file.series[number].levels[level]
    if series.dataoffset is not None:
        end = series.dataoffset + series.nbytes
    else:
        pages = [page for page in (series[0], series[-1]) if page is not None and page.parent is file]
        end = max(
            (at + count for p in pages for at, count in zip(p.dataoffsets, p.databytecounts, strict=False)), default=0
        )
    if end > file.filehandle.size:
        raise truncated(path, f"it has {file.filehandle.size} bytes of at least {end}")
    opener = functools.partial(_open, path, number, level)
    plane = [min(size, 2048) if letter in "YXS" else 1 for letter, size in zip(series.axes, series.shape, strict=True)]
    return lazily(path, opener, series.shape, series.dtype, getattr(opener(), "chunks", plane))


def _ome_calibration(xml: str, number: int) -> tuple[Steps, float | None]:
    images = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")
    pixels = images[min(number, len(images) - 1)].attrib if images else {}
    steps = {a: (pixels.get(f"PhysicalSize{a}"), pixels.get(f"PhysicalSize{a}Unit", "um")) for a in "XYZ"}
    interval = float(pixels.get("TimeIncrement", 0)) * SECONDS.get(pixels.get("TimeIncrementUnit", "s"), 0)
    return {axis: (float(step), unit) for axis, (step, unit) in steps.items() if step}, interval or None


def _calibration(file: Any, number: int) -> tuple[Steps, float | None]:
    page, imagej = file.series[number].keyframe, file.imagej_metadata
    if file.is_ome and file.ome_metadata and (found := _ome_calibration(file.ome_metadata, number))[0]:
        return found
    if file.is_lsm:
        return {a: (1e6 * file.lsm_metadata[f"VoxelSize{a}"], "um") for a in "XYZ"}, file.lsm_metadata["TimeIntervall"]
    x, y = (1 / dots if dots else 0 for dots in page.resolution)
    per_inch = {2: 1, 3: 2.54, 4: 25.4, 5: 25400}.get(int(page.resolutionunit))
    interval = float((imagej or {}).get("finterval", 0)) * SECONDS.get((imagej or {}).get("tunit", "s"), 0) or None
    if imagej and "unit" in imagej:
        unit = imagej["unit"]
        if imagej["unit"] in ("um", "micron") and per_inch and per_inch > 1:  # Micro-Manager counts dots per cm
            x, y = x * 25400 / per_inch, y * 25400 / per_inch
        depth = imagej.get("spacing", 1.0), imagej.get("zunit", unit)  # ImageJ leaves out a spacing of 1
        return {"X": (x, unit), "Y": (y, imagej.get("yunit", unit)), "Z": depth}, interval
    if per_inch and x and y and (per_inch / x > _FINEST_PRINT or (per_inch > 2.54 and x != 1)):
        return {"X": (25400 * x / per_inch, "um"), "Y": (25400 * y / per_inch, "um")}, interval
    return ({"X": (1, None), "Y": (y / x, None)} if x and y and x != y else {}), interval


def _physical(data: Any, axes: str, file: Any, page: Any) -> tuple[Any, str]:
    """Apply the palette or ImageJ's linear calibration, and tell colours from other samples."""
    imagej = file.imagej_metadata or {}
    if imagej.get("cf") == 0:
        data = data.astype(np.float32) * float(imagej.get("c1", 1)) + float(imagej.get("c0", 0))
    elif page.photometric == tifffile.PHOTOMETRIC.PALETTE and not (imagej or file.is_ome or file.is_lsm):
        palette = (page.colormap.T // (257 if page.colormap.max() > 255 else 1)).astype(np.uint8)
        # A palette that only rises is a lookup table for display: the indices are the measurements.
        if (
            np.diff(palette[: np.flatnonzero(palette.any(axis=1)).max(initial=0) + 1].astype(int), axis=0).min(
                initial=0
            )
            < 0
        ):
            return da.stack([data.map_blocks(column.take, dtype=np.uint8) for column in palette.T], -1), axes + "S"
    if "S" not in axes:
        return data, axes
    count, last = data.shape[axes.index("S")], axes.endswith("S")
    colours = 3 if page.photometric in (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR) else 1
    alpha = last and len(page.extrasamples) == 1 and page.extrasamples[0] != 0
    if count == colours + alpha:
        return da.moveaxis(data, axes.index("S"), -1), axes.replace("S", "") + "S"
    return data, axes.replace("S", "Q" if "C" in axes else "C")


def read_tiff(path: Path, series: int | None) -> Image:
    with _complaints() as complaints, tifffile.TiffFile(path) as file:
        shapes = [f"{found.axes} {found.shape}" for found in file.series]
        if not shapes:
            raise truncated(path, "it holds no whole image")
        number = chosen(path, series or 0, shapes)
        first, notes = file.series[number], []
        steps, time_step = _calibration(file, number)
        levels = [_lazy(path, file, number, level) for level in range(len(first.levels))]
        axes = first.axes
        if series is None and len(shapes) > 1:
            kinds = {(s.shape, s.axes, s.dtype, str(_calibration(file, n)[0])) for n, s in enumerate(file.series)}
            if len(kinds) == 1 and "R" not in axes:
                levels, axes = (
                    [da.stack([_lazy(path, file, n, 0) for n in range(len(shapes))])],
                    "QR"[file.is_ome] + axes,
                )
            else:
                notes.append(f"{path.name} holds {listed(shapes)}, and the first was read. {PICK_A_SERIES}.")
        converted = [_physical(data, axes, file, first.keyframe) for data in levels]
        for complaint in complaints:
            if "OME series failed to read" in complaint:
                raise UnreadableError(f"{path} is one of several files, and another is missing: {complaint}.")
            if any(sign in complaint for sign in _LOST_DATA):
                raise truncated(path, complaint)
        notes += [
            f"{path.name}: {complaint}." for complaint in dict.fromkeys(complaints) if "missing" in complaint.lower()
        ]
    (data, axes), (spacing, unit) = converted[0], in_one_unit(steps)
    np.asarray(data[(slice(1),) * data.ndim].compute(scheduler="synchronous"))  # a missing codec shows now
    return Image(
        data=data, axes=axes.replace("I", "Q"),
        spacing=spacing, unit=unit, time_step=time_step,
        pyramid=tuple(level for level, _ in converted[1:]), notes=tuple(notes),
    )  # fmt: skip

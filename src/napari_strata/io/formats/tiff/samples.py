"""What the stored numbers of a TIFF file stand for: measurements, colours, or indices into a palette."""

from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import tifffile

from ...axis_letters import UNKNOWN

_STRAIGHT_LINE = 0  # among ImageJ's calibration functions
_16_BITS_PER_8 = 257  # 65535 / 255
_THREE_COLOURS = (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR)


class Values(NamedTuple):
    data: Any
    axes: str


def _palette(page: Any) -> np.ndarray:
    """Return ``(entries, 3)`` in 8 bits. It should be stored in 16, but not every writer does so."""
    palette = page.colormap.T
    if palette.max() > np.iinfo(np.uint8).max:
        palette = palette // _16_BITS_PER_8
    return np.asarray(palette.astype(np.uint8))


def _only_rises(palette: np.ndarray) -> bool:
    """A palette that only rises is a lookup table for display: the indices are the measurements."""
    last_used = np.flatnonzero(palette.any(axis=1)).max(initial=0)  # black pads a short palette
    used = palette[: last_used + 1].astype(int)
    return bool(np.all(np.diff(used, axis=0) >= 0))


def _with_samples_named(data: Any, axes: str, page: Any) -> Values:
    """Put colours last. Any other samples of a pixel are channels."""
    if "S" not in axes:
        return Values(data, axes)
    sample_axis = axes.index("S")
    colour_samples = 3 if page.photometric in _THREE_COLOURS else 1
    extras = page.extrasamples
    has_alpha = axes.endswith("S") and len(extras) == 1 and extras[0] != tifffile.EXTRASAMPLE.UNSPECIFIED
    if has_alpha:
        colour_samples += 1
    if data.shape[sample_axis] == colour_samples:
        return Values(da.moveaxis(data, sample_axis, -1), axes.replace("S", "") + "S")
    return Values(data, axes.replace("S", UNKNOWN if "C" in axes else "C"))


def physical_values(data: Any, axes: str, file: Any, page: Any) -> Values:
    """Apply the palette or ImageJ's linear calibration, and tell colours from other samples."""
    imagej = file.imagej_metadata or {}
    from_a_microscope = imagej or file.is_ome or file.is_lsm
    if imagej.get("cf") == _STRAIGHT_LINE:
        slope = float(imagej.get("c1", 1))
        intercept = float(imagej.get("c0", 0))
        data = data.astype(np.float32) * slope + intercept
    elif page.photometric == tifffile.PHOTOMETRIC.PALETTE and not from_a_microscope:
        palette = _palette(page)
        if not _only_rises(palette):
            colours = [data.map_blocks(column.take, dtype=np.uint8) for column in palette.T]
            return Values(da.stack(colours, axis=-1), axes + "S")
    return _with_samples_named(data, axes, page)


def imagej_channel_names(file: Any) -> tuple[str, ...]:
    """ImageJ labels planes. They name the channels if they differ between those, and by nothing else."""
    imagej = file.imagej_metadata or {}
    labels, channels = imagej.get("Labels"), int(imagej.get("channels", 1))
    if not isinstance(labels, list):
        return ()
    names = labels[:channels]
    are_names = len(set(names)) >= min(channels, 2) and not any("\n" in name for name in names)
    return tuple(names) if are_names and labels == names * (len(labels) // channels) else ()


def notes_on_colours(path: Path, stored_axes: str, axes: str, file: Any) -> list[str]:
    """Python's writers mark any stack of three or four planes as colours."""
    if "S" not in stored_axes[:-1] or not axes.endswith("S") or file.is_lsm:
        return []
    other = axes.replace("Q", "T").replace("I", "T")[:-1] + ("C" if "Z" in axes else "Z")
    return [f'The planes of {path.name} are marked as colours. If they are not, give axes="{other}" or --axes {other}.']

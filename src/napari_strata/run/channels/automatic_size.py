"""The size of the largest object, for a job that has been given none."""

import logging

from ... import engine
from ...engine.control import Monitor
from .channel import Channel
from .job import Findings
from .lengths import LEAST_USUAL, size_in_words, usual_size
from .sampling import spread_out

_STUDIED_PIXELS = 2**20
_STUDIED_FRAMES = 3

_log = logging.getLogger("napari_strata")


def _studied_frames(channels: list[Channel]) -> list[Channel]:
    """Return the first, the middle and the last frame of each channel."""
    by_number: dict[int, list[Channel]] = {}
    for channel in channels:
        by_number.setdefault(channel.number, []).append(channel)
    return [frames[place] for frames in by_number.values() for place in spread_out(len(frames), _STUDIED_FRAMES)]


def _largest_object(channel: Channel, objects: str | None, monitor: Monitor) -> float | None:
    factors = channel.grid.block_sides_for(_STUDIED_PIXELS)
    means, grid = channel.reduced(factors, monitor), channel.grid.in_blocks(factors)
    dark = objects == "dark" if objects else engine.objects_are_dark(means, grid, usual_size(channel.layout))
    return engine.largest_object(-means if dark else means, grid, monitor)


def automatic_size(channels: list[Channel], objects: str | None, monitor: Monitor) -> Findings:
    """Find one size for all channels and frames, so that they stay comparable. It is in the unit of the spacing."""
    layout = channels[0].layout
    found = [size for channel in _studied_frames(channels) if (size := _largest_object(channel, objects, monitor))]
    if found:
        pixels, reason = max(*found, LEAST_USUAL), "from the size spectrum"
    else:
        pixels, reason = usual_size(layout), "an eighth of the image, as the size spectrum has no peak"
    size = float(f"{pixels * layout.pixel_size:.3g}")  # so that typing it gives the same answer
    remark = f"automatic size {size_in_words(size, layout)}, {reason}"
    _log.info(remark)
    return Findings(size, remark)

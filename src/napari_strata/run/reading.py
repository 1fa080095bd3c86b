"""Reading the pixels of an image as floats, with its holes filled."""

from typing import Any, NamedTuple

import numpy as np

from .. import engine
from ..core import intake
from ..core.layout import FrameIndex, Layout
from ..engine.control import Monitor


class Reading(NamedTuple):
    """What the user should hear about the values of an image."""

    values: int
    #: How many of them are NaN, infinite or masked.
    holes: int
    #: Whether float32 has lost some of their detail.
    rounded: bool


class Filled(NamedTuple):
    values: np.ndarray
    #: None if there are none.
    holes: np.ndarray | None
    reading: Reading


def read_filled(image: Any, layout: Layout, monitor: Monitor) -> Filled:
    """Copy the whole image."""
    values = intake.read_floats(image)
    holes = intake.find_holes(values)
    if holes is not None:
        for index in layout.frame_indices():
            monitor.check()
            engine.fill_holes(layout.frame(values, index), layout.grid)
    hole_count = 0 if holes is None else int(np.count_nonzero(holes))
    return Filled(values, holes, Reading(values.size, hole_count, intake.loses_precision(image, values)))


def read_frame(image: Any, layout: Layout, index: FrameIndex) -> np.ndarray:
    """Copy one frame."""
    frame = np.ascontiguousarray(layout.arranged(intake.read_floats(image[layout.selection(index)])))
    engine.fill_holes(frame, layout.grid)
    return frame

"""``strata bmo``."""

import argparse
from pathlib import Path

import numpy as np

from ..core.options import BmoOptions, Options
from ..io.reading import open_image
from ..models import BVL2
from ..run.oscillation import Oscillation
from ..run.progress import Estimate
from .arguments import values_for
from .terminal import Entry, ProgressBar, Terminal


def run(arguments: argparse.Namespace) -> int:
    terminal, options = Terminal(arguments.json), BmoOptions(**values_for(BmoOptions, arguments))

    def measure(path: Path) -> Entry:
        image = open_image(path, arguments.axes, arguments.series)
        for note in image.notes:
            terminal.warn(note)
        layout, frames = image.layout(), []
        letters = "".join(image.axes[axis] for axis in layout.spatial_axes)
        for index in layout.frame_indices():
            with ProgressBar(terminal, image.name, Estimate(BVL2, Options())) as bar:
                norm = Oscillation.of_frame(image.without_alpha, layout, index, options, bar).norm()
            frame = {image.axes[axis]: number for axis, number in zip(layout.batch_axes, index, strict=True)}
            pixels = None if norm.mask is None else np.count_nonzero(norm.mask)
            place = f"side {norm.side} at {letters} = {norm.corner}" if pixels is None else f"a set of {pixels} pixels"
            terminal.say(f"{path}{''.join(f' {x}={n}' for x, n in frame.items())}: {norm.value:.6g}, {place}")
            frames.append(
                {"frame": frame, "value": norm.value, "corner": norm.corner, "side": norm.side, "pixels": pixels}
            )
        return {"method": options.method, "power": options.power, "axes": letters, "frames": frames}

    return terminal.each(arguments.inputs, measure)

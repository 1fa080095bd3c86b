"""``strata bmo``."""

import argparse
from pathlib import Path

import numpy as np

from ...core.options import BmoOptions, Options
from ...io.reading import open_image
from ...models import BVL2
from ...run.oscillation import Oscillation
from ...run.progress import Estimate
from ..arguments import values_for
from ..progress_bar import ProgressBar
from ..terminal import Entry, Terminal


def _line(path: Path, found: Entry, spatial_letters: str) -> str:
    """Say what was found in one frame."""
    frame = "".join(f" {letter}={number}" for letter, number in found["frame"].items())
    if found["pixels"] is None:
        place = f"side {found['side']} at {spatial_letters} = {found['corner']}"
    else:
        place = f"a set of {found['pixels']} pixels"
    return f"{path}{frame}: {found['value']:.6g}, {place}"


def run(arguments: argparse.Namespace) -> int:
    terminal = Terminal(as_json=arguments.json)
    options = BmoOptions(**values_for(BmoOptions, arguments))

    def measure(path: Path) -> Entry:
        image = open_image(path, arguments.axes, arguments.series)
        for note in image.notes:
            terminal.warn(note)
        layout = image.layout()
        spatial_letters = "".join(image.axes[axis] for axis in layout.spatial_axes)
        batch_letters = [image.axes[axis] for axis in layout.batch_axes]

        frames = []
        for index in layout.frame_indices():
            with ProgressBar(terminal, image.name, Estimate(BVL2, Options())) as bar:
                norm = Oscillation.of_frame(image.without_alpha, layout, index, options, bar).norm()
            found = {
                "frame": dict(zip(batch_letters, index, strict=True)),
                "value": norm.value,
                "corner": norm.corner,
                "side": norm.side,
                "pixels": None if norm.mask is None else np.count_nonzero(norm.mask),
            }
            terminal.say(_line(path, found, spatial_letters))
            frames.append(found)
        return {"method": options.method, "power": options.power, "axes": spatial_letters, "frames": frames}

    return terminal.each(arguments.inputs, measure)

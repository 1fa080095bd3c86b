"""Reading an image as --axes, --series, --roles and --spacing say."""

import argparse
from dataclasses import replace
from typing import NamedTuple

from ..core.axes import ONE_BY_ONE, SERIES, with_time_as_series
from ..core.image import Image
from ..core.layout import Layout
from ..io.reading import open_image
from .items import Item


class Input(NamedTuple):
    image: Image
    #: The layout of the image without its alpha channel.
    layout: Layout


def read_input(item: Item, arguments: argparse.Namespace, *, takes_series: bool = False) -> Input:
    """Read for a command with the flags of `add_reading` and `add_layout`. The notes are left to the caller."""
    image = open_image(item.path, arguments.axes, arguments.series if item.series is None else item.series.number)
    roles = arguments.roles
    if roles and len(roles) != len(image.axes):
        raise ValueError(f"--roles has {len(roles)} letters, and the image has the axes {image.axes}.")
    if not roles:
        roles = with_time_as_series(image.roles(), image.axes)
    layout = image.layout(roles if takes_series else [ONE_BY_ONE if role == SERIES else role for role in roles])
    if arguments.spacing:
        layout = layout.with_spacing(arguments.spacing)
        given_steps = {image.axes[axis]: layout.step(axis) for axis in layout.spatial_axes}
        image = replace(image, spacing=image.spacing | given_steps)
    return Input(image, layout)

"""Reading an image as --axes, --series, --roles and --spacing say."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..core.axes import ONE_BY_ONE, SERIES
from ..core.image import Image
from ..core.layout import Layout
from ..io.reading import open_image
from ..studies.links import Link
from .items import Item


class Input(NamedTuple):
    image: Image
    #: The layout of the image without its alpha channel.
    layout: Layout


def _as_flagged(image: Image, roles: Sequence[str], arguments: argparse.Namespace, *, takes_series: bool) -> Input:
    if arguments.roles and len(arguments.roles) != len(image.axes):
        raise ValueError(f"--roles has {len(arguments.roles)} letters, and the image has the axes {image.axes}.")
    roles = arguments.roles or roles
    layout = image.layout(roles if takes_series else [ONE_BY_ONE if role == SERIES else role for role in roles])
    if arguments.spacing:
        layout = layout.with_spacing(arguments.spacing)
        given_steps = {image.axes[axis]: layout.step(axis) for axis in layout.spatial_axes}
        image = replace(image, spacing=image.spacing | given_steps)
    return Input(image, layout)


def _opened(item: Item, arguments: argparse.Namespace) -> Image:
    return open_image(item.path, arguments.axes, arguments.series if item.series is None else item.series.number)


def read_input(item: Item, arguments: argparse.Namespace) -> Input:
    """Read for a command with the flags of `add_reading` and `add_layout`. The notes are left to the caller."""
    image = _opened(item, arguments)
    return _as_flagged(image, image.roles(), arguments, takes_series=False)


def read_for(link: Link, item: Item, arguments: argparse.Namespace) -> Input:
    """The same for the first step of a chain, whose own roles and voxel size stand in for flags that are not given."""
    image = link.calibrated(_opened(item, arguments))
    roles = link.step.roles_for(image, takes_series=link.takes_series)
    return _as_flagged(image, roles, arguments, takes_series=link.takes_series)

"""Reading the arguments that every public call takes: an image, and the roles of its axes."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from . import intake
from .image import Image, Origin
from .layout import Layout


class Subject(NamedTuple):
    """The unread pixels of an image, how to cut them into frames, and where they come from."""

    array: Any
    layout: Layout
    origin: Origin


def read_arguments(image: Any, channel_axis: Any, batch_axes: Any, spacing: Any) -> Subject:
    """An `Image` answers for what the other arguments leave open."""
    if not isinstance(image, Image):
        array = intake.as_array(image)
        layout = Layout.checked(array.shape, channel_axis, batch_axes, spacing)
        return Subject(array, layout, Origin.of(layout))

    array = intake.as_array(image.without_alpha)
    roles_are_given = channel_axis is not None or np.size(batch_axes) > 0
    roles = Layout.checked(array.shape, channel_axis, batch_axes, None) if roles_are_given else image.layout()
    steps = [image.steps[axis] for axis in roles.spatial_axes] if spacing is None else spacing
    layout = Layout.checked(array.shape, roles.channel_axis, roles.batch_axes, steps)
    given = {} if spacing is None else {image.axes[axis]: layout.step(axis) for axis in layout.spatial_axes}
    return Subject(array, layout, replace(image.origin, spacing=image.spacing | given))

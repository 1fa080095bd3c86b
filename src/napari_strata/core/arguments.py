"""Reading the arguments that every public call takes: an image, and the roles of its axes."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from . import intake
from .axes import SERIES, with_time_as_series
from .image import Image, Origin
from .layout import Layout, checked_axis


class Subject(NamedTuple):
    """The unread pixels of an image, how to cut them into frames, and where they come from."""

    array: Any
    layout: Layout
    origin: Origin


def _layout_of(image: Image, series_axis: Any, *, takes_series: bool) -> Layout:
    """Return the layout that an image's letters give."""
    roles = list(image.roles())
    if series_axis is not None:
        roles[checked_axis("series_axis", series_axis, len(roles))] = SERIES
        return image.layout(roles)
    return image.layout(with_time_as_series(roles, image.axes) if takes_series else roles)


def read_arguments(
    image: Any, channel_axis: Any, batch_axes: Any, spacing: Any, series_axis: Any = None, *, takes_series: bool = False
) -> Subject:
    """An `Image` answers for what the other arguments leave open. With `takes_series`, its T axis is a series."""
    if not isinstance(image, Image):
        array = intake.as_array(image)
        layout = Layout.checked(array.shape, channel_axis, batch_axes, spacing, series_axis)
        return Subject(array, layout, Origin.of(layout))

    array = intake.as_array(image.without_alpha)
    if channel_axis is not None or np.size(batch_axes) > 0:
        roles = Layout.checked(array.shape, channel_axis, batch_axes, None, series_axis)
    else:
        roles = _layout_of(image, series_axis, takes_series=takes_series)
    layout = roles.with_spacing([image.steps[axis] for axis in roles.spatial_axes] if spacing is None else spacing)
    given = {} if spacing is None else {image.axes[axis]: layout.step(axis) for axis in layout.spatial_axes}
    return Subject(array, layout, replace(image.origin, spacing=image.spacing | given))

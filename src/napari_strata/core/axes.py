"""Guessing what axes stand for: those of an image by their names or lengths, and those of its mask or labels."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .layout import Layout

SPACE, CHANNEL, ONE_BY_ONE = ROLES = ("space", "channel", "one by one")
#: A further role, for the jobs that use what frames share.
SERIES = "series"
ROLE_LETTERS = {"s": SPACE, "c": CHANNEL, "b": ONE_BY_ONE, "t": SERIES}

_MOST_CHANNELS = 4  # an unnamed axis up to this long is more likely colours than slices
_TIME_NAMES = ("t", "time", "frame")
_NAMED_ROLES = {
    **dict.fromkeys(["x", "y", "z", "row", "column", "col", "plane", "slice", "depth"], SPACE),
    **dict.fromkeys(["c", "s", "ch", "channel", "channels", "colour", "color", "rgb"], CHANNEL),
    **dict.fromkeys([*_TIME_NAMES, "p", "r", "position", "level"], ONE_BY_ONE),
}


def guess_roles(shape: Sequence[int], names: Sequence[str]) -> tuple[str, ...]:
    """Couple channels, treat up to three axes as space, and take the rest one by one."""
    roles = [_NAMED_ROLES.get(name.strip().lower()) for name in names]
    for axis in _axes_with(CHANNEL, roles)[:-1]:  # only one axis can be coupled
        roles[axis] = ONE_BY_ONE
    for axis in reversed(range(len(shape))):
        if roles[axis] is None:
            roles[axis] = _role_by_length(shape, axis, roles)
    return tuple(role or ONE_BY_ONE for role in roles)


def with_time_as_series(roles: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    time = next((axis for axis, name in enumerate(names) if name.strip().lower() in _TIME_NAMES), None)
    return tuple(SERIES if axis == time and role == ONE_BY_ONE else role for axis, role in enumerate(roles))


def roles_in(layout: Layout) -> tuple[str, ...]:
    special = {layout.channel_axis: CHANNEL, layout.series_axis: SERIES}
    axes = range(len(layout.shape))
    return tuple(SPACE if axis in layout.spatial_axes else special.get(axis, ONE_BY_ONE) for axis in axes)


def roles_text(roles: Iterable[str]) -> str:
    letters = {role: letter for letter, role in ROLE_LETTERS.items()}
    return "".join(letters.get(role, "") for role in roles)


def _axes_with(wanted: str, roles: Sequence[str | None]) -> list[int]:
    return [axis for axis, role in enumerate(roles) if role == wanted]


def _role_by_length(shape: Sequence[int], axis: int, known: list[str | None]) -> str:
    spatial = known.count(SPACE)
    short = shape[axis] <= _MOST_CHANNELS
    like_channels = short and shape[axis] > 1
    like_colours = like_channels and axis == len(shape) - 1 and axis >= 2
    if (spatial < 2 and not like_colours) or (spatial < 3 and not short):
        return SPACE
    return CHANNEL if like_channels and CHANNEL not in known else ONE_BY_ONE


def layout_for(shape: Sequence[int], roles: Sequence[str], steps: Sequence[Any]) -> Layout:
    """Return the layout for one role and one step per axis."""
    channels, series, space = (_axes_with(role, roles) for role in (CHANNEL, SERIES, SPACE))
    for role, axes in ((CHANNEL, channels), (SERIES, series)):
        if len(axes) > 1:
            raise ValueError(f'Only one axis can be "{role}": set the others to "{ONE_BY_ONE}".')
    long_axes = [axis for axis in space if shape[axis] > 1]
    if not (1 <= len(space) <= 3 or 1 <= len(long_axes) <= 3):
        raise ValueError(f'{len(space)} axes are "{SPACE}", but one to three must be. Take time "{ONE_BY_ONE}".')
    channel_axis, series_axis = (axes[0] if axes else None for axes in (channels, series))
    spacing = [steps[axis] for axis in space]
    return Layout.checked(shape, channel_axis, _axes_with(ONE_BY_ONE, roles), spacing, series_axis)


def matching_axes(name: str, shape: Sequence[int], layout: Layout) -> list[int]:
    """Return the axes of the image that those of a second one stand for, as far as they are longer than 1.

    It may leave out the channels, the frames, or both; or be one plane, for all slices of a stack.
    """
    channel = () if layout.channel_axis is None else (layout.channel_axis,)
    not_space = (*channel, *layout.batch_axes)
    long_sides = [side for side in shape if side > 1]
    for left_out in ((), channel, layout.batch_axes, not_space, (*not_space, *layout.spatial_axes[:-2])):
        axes = [axis for axis, side in enumerate(layout.shape) if side > 1 and axis not in left_out]
        if long_sides == [layout.shape[axis] for axis in axes]:
            return axes
    spatial = tuple(layout.shape[axis] for axis in layout.spatial_axes)
    raise ValueError(f"{name} has the shape {tuple(shape)}, and must have that of the image: {spatial}.")


def on_image_axes(name: str, values: np.ndarray, layout: Layout, *, averages_a_stack: bool = False) -> np.ndarray:
    """Broadcast a second image, such as a mask, to the shape of the first.

    With `averages_a_stack`, it may be one number, or several exposures along its first axis.
    """
    if averages_a_stack and values.size == 1:
        return np.broadcast_to(values.reshape(()), layout.shape)
    try:
        axes = matching_axes(name, values.shape, layout)
    except ValueError as error:
        if not averages_a_stack or values.ndim < 3:
            raise
        try:
            return on_image_axes(name, values.mean(axis=0), layout)
        except ValueError:
            raise error from None
    with_ones = values.reshape([size if axis in axes else 1 for axis, size in enumerate(layout.shape)])
    if averages_a_stack and layout.series_axis in axes:
        with_ones = with_ones.mean(axis=layout.series_axis, keepdims=True)
    return np.broadcast_to(with_ones, layout.shape)

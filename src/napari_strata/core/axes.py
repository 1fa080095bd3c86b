"""The role of each axis of an image, guessed from its name or else from its length."""

from collections.abc import Sequence
from typing import Any

from .layout import Layout

SPACE, CHANNEL, ONE_BY_ONE = ROLES = ("space", "channel", "one by one")

_MOST_CHANNELS = 4  # an unnamed axis up to this long is more likely colours than slices
_NAMED_ROLES = {
    **dict.fromkeys(["x", "y", "z", "row", "column", "col", "plane", "slice", "depth"], SPACE),
    **dict.fromkeys(["c", "s", "ch", "channel", "channels", "colour", "color", "rgb"], CHANNEL),
    **dict.fromkeys(["t", "time", "frame", "p", "r", "position", "level"], ONE_BY_ONE),
}


def guess_roles(shape: Sequence[int], names: Sequence[str]) -> tuple[str, ...]:
    """Couple channels, treat up to three axes as space, and take the rest one by one."""
    roles = [_NAMED_ROLES.get(name.strip().lower()) for name in names]
    for axis in [axis for axis, role in enumerate(roles) if role == CHANNEL][:-1]:
        roles[axis] = ONE_BY_ONE
    for axis in reversed(range(len(shape))):
        if roles[axis] is not None:
            continue
        spatial = roles.count(SPACE)
        short = shape[axis] <= _MOST_CHANNELS
        colours_last = short and axis == len(shape) - 1 and axis >= 2 and shape[axis] > 1
        if (spatial < 2 and not colours_last) or (spatial < 3 and not short):
            roles[axis] = SPACE
        else:
            roles[axis] = CHANNEL if short and shape[axis] > 1 and CHANNEL not in roles else ONE_BY_ONE
    return tuple(role or ONE_BY_ONE for role in roles)


def layout_for(shape: Sequence[int], roles: Sequence[str], steps: Sequence[Any]) -> Layout:
    """Return the layout for one role and one step per axis."""
    channels, batch, space = ([a for a, role in enumerate(roles) if role == r] for r in (CHANNEL, ONE_BY_ONE, SPACE))
    if len(channels) > 1:
        raise ValueError(f'Only one axis can be "{CHANNEL}": set the others to "{ONE_BY_ONE}".')
    if not 1 <= sum(shape[axis] > 1 for axis in space) <= 3 and len(space) not in (1, 2, 3):
        raise ValueError(f'{len(space)} axes are "{SPACE}", but one to three must be. Take time "{ONE_BY_ONE}".')
    return Layout.checked(shape, channels[0] if channels else None, batch, [steps[axis] for axis in space])

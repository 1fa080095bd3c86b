"""The OME-Zarr description of a stored image, by which other programs know its axes and voxel size."""

from typing import Any

import numpy as np

from .stored_axes import FEWEST_SPACE_AXES, StoredAxes

OME_VERSION = "0.5"
UNIT_NAMES = {"nm": "nanometer", "um": "micrometer", "mm": "millimeter"}


def _space_names(stored_axes: StoredAxes) -> list[str]:
    """Keep the image's own letters if OME-Zarr allows them."""
    own = [stored_axes.origin.axes[axis].lower() for axis in stored_axes.space]
    if len(own) >= FEWEST_SPACE_AXES and set(own) <= set("zyx"):
        return own
    count = max(len(own), FEWEST_SPACE_AXES)
    return ["z", "y", "x"][-count:]


def ome_axes(stored_axes: StoredAxes, *, has_levels: bool) -> list[dict[str, str]]:
    origin = stored_axes.origin
    axes = []
    if stored_axes.time:
        time = {"name": "t", "type": "time"}
        if origin.time_step:
            time["unit"] = "second"
        axes.append(time)
    if has_levels:
        axes.append({"name": "level", "type": "level"})
    for name in _space_names(stored_axes):
        space = {"name": name, "type": "space"}
        if origin.unit in UNIT_NAMES:
            space["unit"] = UNIT_NAMES[origin.unit]
        axes.append(space)
    return axes


def _full_size_steps(stored_axes: StoredAxes) -> np.ndarray:
    """Return a step for each axis of the image. The spacing of the run wins over that of the file."""
    layout = stored_axes.layout
    origin = stored_axes.origin
    steps = list(origin.steps)
    for axis in layout.spatial_axes:
        steps[axis] = layout.step(axis)
    for axis in stored_axes.time:
        steps[axis] = origin.time_step or 1.0
    return np.array(steps)


def _dataset(stored_axes: StoredAxes, scale: int, *, has_levels: bool) -> dict[str, Any]:
    full_size_steps = _full_size_steps(stored_axes)
    steps = full_size_steps * stored_axes.factors(scale)
    shifts = (steps - full_size_steps) / 2  # a reduced pixel lies at the centre of those that it stands for
    shifts += [stored_axes.origin.translation.get(letter, 0.0) for letter in stored_axes.origin.axes]
    stored_steps = stored_axes.in_stored_order(steps.tolist(), level=1.0 if has_levels else None, filler=1.0)
    stored_shifts = stored_axes.in_stored_order(shifts.tolist(), level=0.0 if has_levels else None, filler=0.0)
    transforms = [
        {"type": "scale", "scale": stored_steps},
        {"type": "translation", "translation": stored_shifts},
    ]
    return {"path": str(scale), "coordinateTransformations": transforms}


def ome_metadata(stored_axes: StoredAxes, name: str, *, has_levels: bool) -> dict[str, Any]:
    multiscale = {
        "name": name,
        "axes": ome_axes(stored_axes, has_levels=has_levels),
        "datasets": [_dataset(stored_axes, scale, has_levels=has_levels) for scale in range(stored_axes.scales)],
    }
    return {"version": OME_VERSION, "multiscales": [multiscale]}

"""Between a source in the viewer and the `Origin` that is saved with its result."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.image import Image, Origin
from ...core.layout import Layout
from ...core.overlays import placed
from .calibration import origin_of
from .placement import Placement
from .source import RGB_SIZE, RGBA_SIZE, Part, Source

_CHANNEL_COLOURS = ("cyan", "magenta", "yellow", "red", "green", "blue", "gray")
_LETTERS = {"t": "T", "time": "T", "z": "Z", "y": "Y", "x": "X", "c": "C", "channel": "C", "rgb": "S", "level": "L"}
#: The units that an `Origin` spells differently. The micro sign and the Greek mu look alike.
_SAVED_UNITS = {"µm": "um", "μm": "um", "px": None}
#: The axes of a scanner's world.
_RIGHT, _FRONT, _TOP = range(3)
_SIGNS_ON_SCREEN = {_RIGHT: -1, _FRONT: -1, _TOP: -1}  # the front or the top is up, and the right on the left


def origin_for(source: Source, layout: Layout) -> Origin:
    """Describe a source so that files made from its result, and the result when reopened, lie as it does."""
    base = Origin.of(layout) if source.on_file is None else source.on_file
    axes = _axis_letters(source, fallback=base.axes)
    unit = source.unit(layout)
    spacing = {letter: step for letter, step in zip(axes, source.steps, strict=True) if letter in "ZYX"}
    if unit == "px" and set(spacing.values()) == {1}:
        spacing = {}
    translation = base.translation
    if base.affine is None and source.calibration is None:
        places = source.per_axis(source.placement.matrix[:-1, -1].tolist(), colours=0)
        translation = {letter: place for letter, place in zip(axes, places, strict=True) if place and letter in "ZYX"}
    return replace(
        base,
        translation=translation,
        axes=axes,
        spacing=spacing,
        unit=_SAVED_UNITS.get(unit, unit),
        name=source.name,
        view=_saved_view(source),
    )


def on_the_source(name: str, kind: str, layer: Any, source: Source, layout: Layout) -> Any:
    """Return the pixels of a layer, such as a mask, on those of the source.

    One that was painted or computed in the viewer has no geometry of its own, and is placed by its indices.
    """
    data, on_file = layer.data[0] if layer.multiscale else layer.data, origin_of(layer)
    if on_file is None:
        return data
    second = Image(data=data, **vars(replace(on_file, name=layer.name)))
    return placed(name, kind, second, Image(data=source.data, **vars(origin_for(source, layout))))


def _axis_letters(source: Source, fallback: str) -> str:
    """Use the names of the axes if each stands for a letter of its own."""
    letters = "".join(_LETTERS.get(name.lower(), "?") for name in source.axis_names)
    if "?" in letters or len(set(letters)) < len(letters):
        letters = fallback
    if source.rgb:
        letters = letters[:-1] + "S"
    return letters


def _saved_view(source: Source) -> dict[str, Any]:
    """Return how a source is shown, in values that JSON can hold."""
    placement = {}
    for name, value in source.placement.keywords().items():
        if name != "units":
            placement[name] = np.asarray(value).tolist()
    placement["units"] = [str(unit) for unit in source.placement.units]
    parts = [{"name": part.name, "channel": part.channel, "look": _saved_look(part.look)} for part in source.parts]
    return {"placement": placement, "parts": parts, "colour_axis": source.colour_axis}


def _saved_look(look: dict[str, Any]) -> dict[str, Any]:
    from napari.utils.colormaps import ALL_COLORMAPS

    colormap = look["colormap"]
    made_by_the_user = "unnamed" in colormap.name or colormap.name == "custom"
    if colormap.name in ALL_COLORMAPS and not made_by_the_user:
        saved_colormap = colormap.name
    else:
        saved_colormap = {
            "name": colormap.name,
            "colors": colormap.colors.tolist(),
            "controls": colormap.controls.tolist(),
        }
    limits = [float(limit) for limit in look["contrast_limits"]]
    return {**look, "colormap": saved_colormap, "contrast_limits": limits}


def source_for(origin: Origin, data: Any) -> Source:
    """Say how to show an array: as it was shown when its result was made, or else by its axes."""
    if origin.view:
        return _source_as_saved(origin, origin.view, data)
    return _source_by_axes(origin, data)


def _source_as_saved(origin: Origin, view: dict[str, Any], data: Any) -> Source:
    saved = view["placement"]
    placement = Placement(
        scale=np.array(saved["scale"], float),
        translate=np.array(saved["translate"], float),
        rotate=np.array(saved["rotate"], float),
        shear=np.array(saved["shear"], float),
        affine=np.array(saved["affine"], float),
        units=tuple(saved["units"]),
        axis_labels=tuple(saved["axis_labels"]),
    )
    parts = tuple(Part(part["name"], part["channel"], dict(part["look"])) for part in view["parts"])
    return Source(data, parts, placement, colour_axis=view["colour_axis"], on_file=origin)


def _source_by_axes(origin: Origin, data: Any) -> Source:
    colour_axis = None
    parts = [Part(origin.name, channel=None, look={})]
    if origin.axes.endswith("S") and data.shape[-1] in (RGB_SIZE, RGBA_SIZE):
        colour_axis = data.ndim - 1
    elif "C" in origin.axes:
        channel_axis = origin.axes.index("C")
        channel_count = data.shape[channel_axis]
        if 1 < channel_count <= len(_CHANNEL_COLOURS):
            colour_axis = channel_axis
            parts = [_channel_part(origin, channel) for channel in range(channel_count)]
    layer_axes = [axis for axis in range(data.ndim) if axis != colour_axis]
    return Source(data, tuple(parts), _placement(origin, layer_axes), colour_axis=colour_axis, on_file=origin)


def _channel_part(origin: Origin, channel: int) -> Part:
    label = origin.channel_names[channel] if channel < len(origin.channel_names) else f"C{channel}"
    colour = label.lower() if label.lower() in _CHANNEL_COLOURS else _CHANNEL_COLOURS[channel]
    look = {"colormap": colour, "blending": "additive"}
    return Part(f"{origin.name} {label}", channel, look)


def _placement(origin: Origin, axes: list[int]) -> Placement:
    """Place a layer that has these of the origin's axes."""
    letters = [origin.axes[axis] for axis in axes]
    units = tuple(origin.unit if origin.unit and letter in "ZYX" else "pixel" for letter in letters)
    return Placement(
        scale=np.take(origin.steps, axes),
        translate=np.array([origin.translation.get(letter, 0.0) for letter in letters]),
        rotate=np.eye(len(axes)),
        shear=np.eye(len(axes)),
        affine=_orientation(origin, letters),
        units=units,
        axis_labels=tuple(letter.lower() for letter in letters),
    )


def _orientation(origin: Origin, letters: list[str]) -> np.ndarray:
    """Return as much of a scan's affine as napari can slice: flips, and a shift if no axes are swapped."""
    affine = np.eye(len(letters) + 1)
    if origin.affine is None:
        return affine
    nearest_world_axes = abs(origin.affine[:3, :3]).argmax(axis=0)
    can_shift = list(nearest_world_axes) == [_RIGHT, _FRONT, _TOP] and origin.unit in ("mm", None)
    for axis, letter in enumerate(letters):
        if letter not in "XYZ":
            continue
        column = "XYZ".index(letter)
        world_axis = nearest_world_axes[column]
        screen_sign = _SIGNS_ON_SCREEN[world_axis]
        direction = -1 if origin.affine[world_axis, column] < 0 else 1
        affine[axis, axis] = screen_sign * direction
        if can_shift:
            affine[axis, -1] = screen_sign * origin.affine[world_axis, 3]
    return affine

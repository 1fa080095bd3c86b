"""Between a source in the viewer and the `Origin` that is saved with its result."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.image import Origin
from ...core.layout import Layout
from .placement import Placement
from .source import Part, Source

_COLOURS = ("cyan", "magenta", "yellow", "red", "green", "blue", "gray")
_LETTERS = {"t": "T", "time": "T", "z": "Z", "y": "Y", "x": "X", "c": "C", "channel": "C", "rgb": "S"}
_SIGNS_ON_SCREEN = (-1, -1, 1)  # of right, front and top: the front is up, and the right on the left


def _plain_look(look: dict[str, Any]) -> dict[str, Any]:
    from napari.utils.colormaps import ALL_COLORMAPS

    colormap = look["colormap"]
    own = {"name": colormap.name, "colors": colormap.colors.tolist(), "controls": colormap.controls.tolist()}
    known = colormap.name in ALL_COLORMAPS and "unnamed" not in colormap.name and colormap.name != "custom"
    limits = [float(limit) for limit in look["contrast_limits"]]
    return {**look, "colormap": colormap.name if known else own, "contrast_limits": limits}


def origin_for(source: Source, layout: Layout) -> Origin:
    """Describe a source so that files made from its result, and the result when reopened, lie as it does."""
    base = source.on_file or Origin.of(layout)
    named = "".join(_LETTERS.get(name.lower(), "?") for name in source.axis_names)
    axes = named if len(set(named) - {"?"}) == len(named) else base.axes
    axes = axes[:-1] + "S" if source.rgb else axes
    unit = source.unit(layout)
    spacing = {x: step for x, step in zip(axes, source.steps, strict=True) if x in "ZYX"}
    placement = {
        name: np.asarray(value).tolist() for name, value in source.placement.keywords().items() if name != "units"
    }
    view = {
        "placement": {**placement, "units": list(map(str, source.placement.units))},
        "parts": [
            {"name": part.name, "channel": part.channel, "look": _plain_look(part.look)} for part in source.parts
        ],
        "colour_axis": source.colour_axis,
    }
    return replace(
        base, axes=axes, spacing={} if unit == "px" and set(spacing.values()) == {1} else spacing,
        unit={"µm": "um", "μm": "um", "px": None}.get(unit, unit), name=source.name, view=view,
    )  # fmt: skip


def _placement(origin: Origin, axes: list[int]) -> Placement:
    """Use the voxel size, and as much of the orientation as napari can slice: flips, and else a shift too."""
    letters, count = [origin.axes[axis] for axis in axes], len(axes)
    affine = np.eye(count + 1)
    if origin.affine is not None:
        nearest = abs(origin.affine[:3, :3]).argmax(axis=0)
        for axis, column in ((axis, "XYZ".index(x)) for axis, x in enumerate(letters) if x in "XYZ"):
            world = nearest[column]
            sign = -1 if world == 2 and column != 2 else _SIGNS_ON_SCREEN[world]
            affine[axis, axis] = sign * (np.sign(origin.affine[world, column]) or 1)
            if list(nearest) == [0, 1, 2] and origin.unit in ("mm", None):
                affine[axis, -1] = sign * origin.affine[world, 3]
    units = tuple(origin.unit if origin.unit and letter in "ZYX" else "pixel" for letter in letters)
    labels = tuple(letter.lower() for letter in letters)
    return Placement(np.take(origin.steps, axes), np.zeros(count), np.eye(count), np.eye(count), affine, units, labels)


def source_for(origin: Origin, data: Any) -> Source:
    """Say how to show an array: as it was shown when its result was made, or else by its axes."""
    if view := origin.view:
        saved = view["placement"]
        arrays = {name: np.array(saved[name], float) for name in ("scale", "translate", "rotate", "shear", "affine")}
        placement = Placement(units=tuple(saved["units"]), axis_labels=tuple(saved["axis_labels"]), **arrays)
        parts = tuple(Part(part["name"], part["channel"], dict(part["look"])) for part in view["parts"])
        return Source(data, parts, placement, view["colour_axis"], origin)
    colour_axis, parts = None, (Part(origin.name, None, {}),)
    if origin.axes.endswith("S") and data.shape[-1] in (3, 4):
        colour_axis = data.ndim - 1
    elif "C" in origin.axes and 1 < (count := data.shape[origin.axes.index("C")]) <= len(_COLOURS):
        looks = [{"colormap": colour, "blending": "additive"} for colour in _COLOURS]
        colour_axis, parts = (
            origin.axes.index("C"),
            tuple(Part(f"{origin.name} C{n}", n, looks[n]) for n in range(count)),
        )
    return Source(
        data, parts, _placement(origin, [a for a in range(data.ndim) if a != colour_axis]), colour_axis, origin
    )

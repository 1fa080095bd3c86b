"""What a widget works on: one image layer, or several of one shape as channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core import intake
from ...core.axes import CHANNEL, ONE_BY_ONE, guess_roles, layout_for
from ...core.image import Origin
from ...core.layout import Layout
from .calibration import file_of, origin_of
from .placement import Placement

_LOOK = ("colormap", "contrast_limits", "gamma", "blending", "opacity", "rendering", "interpolation2d")


@dataclass(frozen=True, eq=False)
class Part:
    """One of the source's layers: which part of the data it is, and how it is shown."""

    name: str
    #: Its index on the axis of colours, when there are several layers.
    channel: int | None
    look: dict[str, Any]
    alpha: Any = None


@dataclass(frozen=True, eq=False)
class Source:
    """The pixels of the layers, unread, with all that is needed to put results beside them."""

    data: Any
    parts: tuple[Part, ...]
    placement: Placement
    #: The axis of the data that the layers do not count: it runs over the layers, or over red, green and blue.
    colour_axis: int | None = None
    #: What the layers' file says of the data's axes.
    on_file: Origin | None = None
    path: Path | None = None

    @classmethod
    def of(cls, layers: Sequence[Any], resolution: int = 0) -> "Source":
        """Take the layers' data; of multiscale layers, level `resolution` of the pyramid."""
        first = layers[0]
        arrays = [intake.as_array(layer.data[resolution] if layer.multiscale else layer.data) for layer in layers]
        placement = Placement.of(first)
        if first.multiscale:
            factors = np.asarray(first.downsample_factors[resolution], float)
            placement = placement.resampled(factors, (factors - 1) / 2)
        data, alpha, colour_axis = arrays[0], None, first.ndim if first.rgb else None
        on_file = origin_of(first) if resolution == 0 else None
        if len(arrays) > 1:
            import dask.array as da

            data, colour_axis = da.stack([_lazy(array) for array in arrays]), 0
            on_file = on_file and replace(on_file, axes="QC"["C" not in on_file.axes] + on_file.axes)
        elif first.rgb and data.shape[-1] == 4:
            data = data if isinstance(data, np.ndarray) else _lazy(data)
            data, alpha = data[..., :3], data[..., 3:]
        parts = tuple(
            Part(layer.name, number if len(layers) > 1 else None, {key: getattr(layer, key) for key in _LOOK}, alpha)
            for number, layer in enumerate(layers)
        )
        return cls(data, parts, placement, colour_axis, on_file, file_of(first))

    @property
    def name(self) -> str:
        return " + ".join(part.name for part in self.parts)

    @property
    def rgb(self) -> bool:
        return self.colour_axis is not None and self.parts[0].channel is None

    def per_axis(self, values: Sequence[Any], colours: Any) -> tuple[Any, ...]:
        """Extend values for the layers' axes by one for the axis of colours, if there is one."""
        at = self.colour_axis
        return tuple(values) if at is None else (*values[:at], colours, *values[at:])

    def on_layer_axes(self, values: Sequence[Any]) -> list[Any]:
        """Undo `per_axis`."""
        return [value for axis, value in enumerate(values) if axis != self.colour_axis]

    @property
    def calibration(self) -> Origin | None:
        """The file's voxel size, if the layer has none of its own."""
        steps, units = self.placement.lengths()
        uncalibrated = set(steps) == {1} and set(units) == {"px"}
        return self.on_file if uncalibrated and self.on_file and self.on_file.spacing else None

    @property
    def axis_names(self) -> tuple[str, ...]:
        labels = self.per_axis(self.placement.axis_labels, "RGB" if self.rgb else "layers")
        letters = self.on_file.axes if self.on_file else labels
        return tuple(x if label.lstrip("-").isdecimal() else label for label, x in zip(labels, letters, strict=True))

    @property
    def steps(self) -> tuple[float, ...]:
        return self.calibration.steps if self.calibration else self.per_axis(self.placement.lengths()[0], 1.0)

    @property
    def units(self) -> tuple[str, ...]:
        if found := self.calibration:
            return tuple(found.unit_label if letter in "ZYX" else "" for letter in found.axes)
        return self.per_axis(self.placement.lengths()[1], "")

    def guessed_roles(self) -> tuple[str, ...]:
        timed = [getattr(unit, "dimensionality", None) == {"[time]": 1} for unit in self.placement.units]
        names = [
            "time" if time else name for time, name in zip(timed, self.on_layer_axes(self.axis_names), strict=True)
        ]
        roles = guess_roles(self.data.shape, self.per_axis(names, "channel"))
        if self.colour_axis is None:
            return roles
        # Coupling them is why layers are picked together.
        return self.per_axis([ONE_BY_ONE if role == CHANNEL else role for role in self.on_layer_axes(roles)], CHANNEL)

    def layout(self, roles: Sequence[str]) -> Layout:
        return layout_for(self.data.shape, roles, self.steps)

    def index_at(self, point: Sequence[float]) -> tuple[int, ...]:
        """Return the pixel of the data that lies at a point of the world, or nearest to it."""
        position = np.rint(self.per_axis(list(self.placement.to_data(point)), 0))
        return tuple(np.clip(position, 0, np.array(self.data.shape) - 1).astype(int).tolist())

    def unit(self, layout: Layout) -> str:
        """Return the unit of lengths on the spatial axes."""
        return self.units[layout.spatial_axes[-1]] or "px"


def _lazy(array: Any) -> Any:
    import dask.array as da

    return array if isinstance(array, da.Array) else da.from_array(array, name=False)


def can_join(layer: Any, other: Any) -> bool:
    """Tell whether two layers can be channels of one image."""
    return (
        other is not layer
        and not (layer.rgb or other.rgb)
        and layer.multiscale == other.multiscale
        and np.array_equal(layer.level_shapes, other.level_shapes)
    )

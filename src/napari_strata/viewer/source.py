"""What a widget works on: one image layer, or several of one shape as channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import intake
from ..axes import CHANNEL, ONE_BY_ONE, guess_roles, layout_for
from ..layout import Layout
from .placement import Placement

_LOOK = ("colormap", "contrast_limits", "gamma", "blending", "opacity", "rendering", "interpolation2d")


@dataclass(frozen=True, eq=False)
class Part:
    """One of the source's layers: which part of the data it is, and how it is shown."""

    name: str
    #: Its index on the leading axis, when several layers were stacked.
    channel: int | None
    look: dict[str, Any]
    alpha: Any = None


@dataclass(frozen=True, eq=False)
class Source:
    """The pixels of the layers, unread, with all that is needed to put results beside them.

    Stacked layers add a first axis to those of the layers, and RGB adds a last one.
    """

    data: Any
    parts: tuple[Part, ...]
    placement: Placement
    rgb: bool

    @classmethod
    def of(cls, layers: Sequence[Any], resolution: int = 0) -> "Source":
        """Take the layers' data; of multiscale layers, level `resolution` of the pyramid."""
        first = layers[0]
        arrays = [intake.as_array(layer.data[resolution] if layer.multiscale else layer.data) for layer in layers]
        placement = Placement.of(first)
        if first.multiscale:
            factors = np.asarray(first.downsample_factors[resolution], float)
            placement = placement.resampled(factors, (factors - 1) / 2)
        data, alpha = arrays[0], None
        if len(arrays) > 1:
            import dask.array as da

            data = da.stack([_lazy(array) for array in arrays])
        elif first.rgb and data.shape[-1] == 4:
            data = data if isinstance(data, np.ndarray) else _lazy(data)
            data, alpha = data[..., :3], data[..., 3:]
        parts = tuple(
            Part(layer.name, number if len(layers) > 1 else None, {key: getattr(layer, key) for key in _LOOK}, alpha)
            for number, layer in enumerate(layers)
        )
        return cls(data, parts, placement, first.rgb)

    @property
    def name(self) -> str:
        return " + ".join(part.name for part in self.parts)

    def per_axis(self, values: Sequence[Any], colours: Any) -> tuple[Any, ...]:
        """Extend values for the layers' axes by one for the axis of colours, if there is one."""
        return (*[colours] * (len(self.parts) > 1), *values, *[colours] * self.rgb)

    @property
    def axis_names(self) -> tuple[str, ...]:
        return self.per_axis(self.placement.axis_labels, "RGB" if self.rgb else "layers")

    @property
    def steps(self) -> tuple[float, ...]:
        return self.per_axis(self.placement.lengths()[0], 1.0)

    @property
    def units(self) -> tuple[str, ...]:
        return self.per_axis(self.placement.lengths()[1], "")

    def guessed_roles(self) -> tuple[str, ...]:
        timed = [getattr(unit, "dimensionality", None) == {"[time]": 1} for unit in self.placement.units]
        names = ["time" if time else label for time, label in zip(timed, self.placement.axis_labels, strict=True)]
        roles = guess_roles(self.data.shape, self.per_axis(names, "channel"))
        if len(self.parts) > 1:  # coupling them is why the layers were picked together
            return (CHANNEL, *(ONE_BY_ONE if role == CHANNEL else role for role in roles[1:]))
        return roles

    def layout(self, roles: Sequence[str]) -> Layout:
        return layout_for(self.data.shape, roles, self.steps)

    def index_at(self, layer: Any, point: Sequence[float]) -> tuple[int, ...]:
        """Return the pixel of the data that lies at a point of the world, or nearest to it."""
        position = np.array(layer.world_to_data(point), float) * layer.scale / self.placement.scale
        return tuple(
            np.clip(np.rint(self.per_axis(list(position), 0)), 0, np.array(self.data.shape) - 1).astype(int).tolist()
        )

    def on_layer_axes(self, values: Sequence[Any]) -> tuple[Any, ...]:
        """Undo `per_axis`."""
        return tuple(values[len(self.parts) > 1 : len(values) - self.rgb])

    def unit(self, layout: Layout) -> str:
        """Return the unit of lengths on the spatial axes."""
        return self.units[layout.spatial_axes[-1]]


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

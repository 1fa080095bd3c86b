"""What a widget works on: one image layer, or several of one shape as channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core import intake
from ...core.axes import CHANNEL, ONE_BY_ONE, guess_roles, layout_for, with_time_as_series
from ...core.image import Origin
from ...core.layout import Layout
from ...core.lazy_array import as_dask
from ...io.detecting import stem_of
from .calibration import file_of, origin_of, with_optics_of
from .metadata import ORIGIN_KEY, ROOT_KEY, Root, Title, channel_name, title_of
from .placement import Placement

_LOOK = ("colormap", "contrast_limits", "gamma", "blending", "opacity", "rendering", "interpolation2d")
_COVERING_BLENDINGS = ("translucent", "translucent_no_depth", "opaque")

#: The length of the last axis of a colour image, without and with alpha.
RGB_SIZE = 3
RGBA_SIZE = 4


@dataclass(frozen=True, eq=False)
class Part:
    """One of the source's layers: which part of the data it is, and how it is shown."""

    name: str
    #: Its index on the axis of colours, when there are several layers.
    channel: int | None
    look: dict[str, Any]
    alpha: Any = None
    title: Title | None = None

    def named_after(self, step: str) -> str:
        """Return the name of the layer that a step makes of it."""
        stem, _, last_word = self.name.rpartition(" ")
        by_its_name = Title(self.name) if self.channel is None else Title(stem, last_word)
        return (self.title or by_its_name).followed_by(step)

    @property
    def is_see_through(self) -> bool:
        """Whether a layer in this look lets the layers below it show."""
        covers = self.look["blending"] in _COVERING_BLENDINGS and self.look["opacity"] == 1
        return not covers or self.channel is not None or self.alpha is not None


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
    #: Set if the layers are an answer.
    root: Root | None = None

    @classmethod
    def of(cls, layers: Sequence[Any], resolution: int = 0) -> "Source":
        """Take the layers' data; of multiscale layers, level `resolution` of the pyramid."""
        first = layers[0]
        arrays = [_array_of(layer, resolution) for layer in layers]
        placement = Placement.of(first)
        if first.multiscale:
            placement = placement.coarsened(np.asarray(first.downsample_factors[resolution], float))
        on_file = origin_of(first) if resolution == 0 else None

        data = arrays[0]
        alpha = None
        colour_axis = None
        if len(layers) > 1:
            data = _stacked(arrays)
            colour_axis = 0
            if on_file is not None:
                new_letter = "Q" if "C" in on_file.axes else "C"
                names = tuple(map(channel_name, layers))
                on_file = with_optics_of(layers, replace(on_file, axes=new_letter + on_file.axes, channel_names=names))
        elif first.rgb:
            colour_axis = first.ndim
            if data.shape[-1] == RGBA_SIZE:
                rgba = data if isinstance(data, np.ndarray) else as_dask(data)
                data = rgba[..., :RGB_SIZE]
                alpha = rgba[..., RGB_SIZE:]

        parts = []
        for number, layer in enumerate(layers):
            channel = number if len(layers) > 1 else None
            look = {name: getattr(layer, name) for name in _LOOK}
            parts.append(Part(layer.name, channel, look, alpha, title_of(layer)))
        root = None if on_file is None else first.metadata.get(ROOT_KEY)
        return cls(data, tuple(parts), placement, colour_axis, on_file, file_of(first), root)

    @property
    def name(self) -> str:
        return " + ".join(part.name for part in self.parts)

    @property
    def stem(self) -> str:
        """What the names of files that are made from it begin with."""
        if path := self.path or (self.root and self.root.path):
            return stem_of(path)
        first, *others = (part.name.split() for part in self.parts)
        shared_words = [word for word in first if all(word in other for other in others)]
        return " ".join(shared_words or first)

    @property
    def rgb(self) -> bool:
        return self.colour_axis is not None and self.parts[0].channel is None

    def per_axis(self, values: Sequence[Any], colours: Any) -> tuple[Any, ...]:
        """Extend values for the layers' axes by one for the axis of colours, if there is one."""
        if self.colour_axis is None:
            return tuple(values)
        return (*values[: self.colour_axis], colours, *values[self.colour_axis :])

    def on_layer_axes(self, values: Sequence[Any]) -> list[Any]:
        """Undo `per_axis`."""
        return [value for axis, value in enumerate(values) if axis != self.colour_axis]

    @property
    def calibration(self) -> Origin | None:
        """The file's voxel size, if the layer has lost it."""
        lengths = self.placement.lengths()
        if set(lengths.units) != {"px"} or self.on_file is None or not self.on_file.spacing:
            return None
        # Split Stack keeps the steps, and drops their unit.
        has_lost_the_unit = self.on_file.unit and np.allclose(lengths.steps, self.on_layer_axes(self.on_file.steps))
        return self.on_file if has_lost_the_unit or set(lengths.steps) == {1} != set(self.on_file.steps) else None

    @property
    def axis_names(self) -> tuple[str, ...]:
        """The layer's labels, with the file's letters for the axes that napari has only numbered."""
        labels = self.per_axis(self.placement.axis_labels, colours="RGB" if self.rgb else "layers")
        if self.on_file is None:
            return labels
        return tuple(
            letter if is_unnamed(label) else label for label, letter in zip(labels, self.on_file.axes, strict=True)
        )

    @property
    def steps(self) -> tuple[float, ...]:
        calibration = self.calibration
        if calibration is not None:
            return calibration.steps
        return self.per_axis(self.placement.lengths().steps, colours=1.0)

    @property
    def units(self) -> tuple[str, ...]:
        calibration = self.calibration
        if calibration is not None:
            return tuple(calibration.unit_label if letter in "ZYX" else "" for letter in calibration.axes)
        return self.per_axis(self.placement.lengths().units, colours="")

    def guessed_roles(self, *, series: bool = False) -> tuple[str, ...]:
        """With `series`, time is one."""
        names = []
        for unit, name in zip(self.placement.units, self.on_layer_axes(self.axis_names), strict=True):
            is_time = getattr(unit, "dimensionality", None) == {"[time]": 1}
            names.append("time" if is_time else name)
        roles = guess_roles(self.data.shape, self.per_axis(names, colours="channel"))
        if series:
            roles = with_time_as_series(roles, self.per_axis(names, colours="channel"))
        if self.colour_axis is None:
            return roles
        # The colours are the channels: coupling them is why layers are picked together.
        other_roles = [ONE_BY_ONE if role == CHANNEL else role for role in self.on_layer_axes(roles)]
        return self.per_axis(other_roles, colours=CHANNEL)

    def layout(self, roles: Sequence[str]) -> Layout:
        return layout_for(self.data.shape, roles, self.steps)

    def index_at(self, point: Sequence[float]) -> tuple[int, ...]:
        """Return the pixel of the data that lies at a point of the world, or nearest to it."""
        position = self.per_axis(list(self.placement.to_data(point)), colours=0)
        last_pixel = np.array(self.data.shape) - 1
        nearest = np.clip(np.rint(position), 0, last_pixel)
        return tuple(nearest.astype(int).tolist())

    def unit(self, layout: Layout) -> str:
        """Return the unit of lengths on the spatial axes."""
        return self.units[layout.spatial_axes[-1]] or "px"


def is_unnamed(axis_label: str) -> bool:
    """Tell whether a label is the number that napari gives an axis by default."""
    return axis_label.lstrip("-").isdecimal()


def _array_of(layer: Any, resolution: int) -> Any:
    data = layer.data[resolution] if layer.multiscale else layer.data
    return intake.as_array(data)


def _stacked(arrays: list[Any]) -> Any:
    """Join arrays along a new first axis, without reading them."""
    import dask.array as da

    return da.stack([as_dask(array) for array in arrays])


def can_join(layer: Any, other: Any) -> bool:
    """Tell whether two layers can be channels of one image."""
    return (
        other is not layer
        and not (layer.rgb or other.rgb)
        and layer.multiscale == other.multiscale
        and np.array_equal(layer.level_shapes, other.level_shapes)
    )


def are_siblings(layer: Any, other: Any) -> bool:
    """Tell whether two layers that can be joined came into the viewer as channels of one image."""
    headers = [candidate.metadata.get(ORIGIN_KEY) for candidate in (layer, other)]
    if any(headers):
        return all(headers) and headers[0].origin is headers[1].origin
    if layer.source.path or other.source.path:
        return bool(layer.source.path == other.source.path)
    stack = getattr(layer.data, "base", None)
    return stack is not None and stack is getattr(other.data, "base", None)

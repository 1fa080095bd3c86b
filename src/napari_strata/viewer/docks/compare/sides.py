"""The images of a comparison, and reading them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.lazy_array import Region, at_level
from ...layers.placement import Placement
from ...layers.result_view import ResultView
from ...layers.source import RGB_SIZE

Shape = tuple[int, ...]

#: What the user knows the two sides as.
SIDE_NAMES = ("A", "B")


@dataclass(frozen=True)
class Side:
    """An image layer; of a result's stack, one level, or with None the one under the slider."""

    layer: Any
    view: ResultView | None = None
    level: int | None = None

    @property
    def placement(self) -> Placement:
        placement = Placement.of(self.layer)
        if self.view is None:
            return placement
        return placement.without_level_axis()

    @property
    def full_shape(self) -> Shape:
        """The shape at the finest resolution."""
        return next(iter(self.scales()))

    def scales(self, level: int | None = None) -> dict[Shape, Any]:
        """Return the image at each of its resolutions, by shape and without alpha."""
        arrays = list(self.layer.data) if self.layer.multiscale else [self.layer.data]
        if self.view is not None:
            if level is None:
                level = self.view.level if self.level is None else self.level
            arrays = [at_level(stack, min(level, stack.shape[0] - 1)) for stack in arrays]
        return {self._shape_without_alpha(array): array for array in arrays}

    def _shape_without_alpha(self, array: Any) -> Shape:
        if self.layer.rgb:
            return (*array.shape[:-1], RGB_SIZE)
        return tuple(array.shape)


def read(array: Any, shape: Shape, region: Region) -> np.ndarray:
    """Read a region of an image of `shape`, from an array that may have alpha too."""
    last = region[-1]
    if isinstance(last, slice) and not last.step:
        last = slice(*last.indices(shape[-1]))  # an open end would take in the alpha
    dtype = np.result_type(array.dtype, np.float32)
    return np.asarray(array[(*region[:-1], last)], dtype)


def common_shapes(first: Side, second: Side) -> list[Shape]:
    """Return the resolutions that both sides have, finest first, or raise an error if there are none."""
    shapes = [shape for shape in first.scales() if shape in second.scales()]
    if not shapes or first.layer.rgb != second.layer.rgb:
        raise ValueError(
            "Only images of one shape can be compared, "
            f"not {first.layer.name} {first.full_shape} and {second.layer.name} {second.full_shape}."
        )
    return shapes

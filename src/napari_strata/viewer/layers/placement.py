"""Where a layer lies in the world, and how long its pixels are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

_NO_UNIT = ("pixel", "dimensionless", "")


def _padded(matrix: np.ndarray) -> np.ndarray:
    larger = np.eye(len(matrix) + 1)
    larger[1:, 1:] = matrix
    return larger


@dataclass(frozen=True, eq=False)
class Placement:
    """A copy of a layer's transforms, which outlives the layer."""

    scale: np.ndarray
    translate: np.ndarray
    rotate: np.ndarray
    #: Upper triangular, with ones on the diagonal.
    shear: np.ndarray
    affine: np.ndarray
    units: tuple[Any, ...]
    axis_labels: tuple[str, ...]

    @classmethod
    def of(cls, layer: Any) -> "Placement":
        shear = np.array(layer.shear, float)
        if shear.ndim == 1:
            entries, shear = shear, np.eye(layer.ndim)
            shear[np.triu_indices(layer.ndim, 1)] = entries
        return cls(
            np.array(layer.scale, float), np.array(layer.translate, float), np.array(layer.rotate, float), shear,
            np.array(layer.affine.affine_matrix, float), tuple(layer.units), tuple(layer.axis_labels),
        )  # fmt: skip

    def resampled(self, factors: Any, origin: Any) -> "Placement":
        """Place pixels that are `factors` times as long, with the first centred on pixel `origin`."""
        shift = self.rotate @ self.shear @ (self.scale * origin)
        return replace(self, scale=self.scale * factors, translate=self.translate + shift)

    def with_level_axis(self) -> "Placement":
        return Placement(
            np.r_[1.0, self.scale], np.r_[0.0, self.translate], _padded(self.rotate), _padded(self.shear),
            _padded(self.affine), ("pixel", *self.units), ("level", *self.axis_labels),
        )  # fmt: skip

    def without_level_axis(self) -> "Placement":
        return Placement(*(value[1:, 1:] if np.ndim(value) == 2 else value[1:] for value in vars(self).values()))

    def keywords(self) -> dict[str, Any]:
        """Return the arguments that put a new layer here."""
        return dict(vars(self))

    def apply_to(self, layer: Any) -> None:
        for name, value in self.keywords().items():
            setattr(layer, name, value)

    @property
    def matrix(self) -> np.ndarray:
        """From pixels to the world, in homogeneous coordinates."""
        own = np.eye(len(self.affine))
        own[:-1, :-1], own[:-1, -1] = self.rotate @ self.shear @ np.diag(self.scale), self.translate
        return self.affine @ own

    def to_data(self, point: Sequence[float]) -> np.ndarray:
        """Return the position in pixels of a point of the viewer's world, which may have more axes."""
        return np.linalg.solve(self.matrix, [*point[-len(self.scale) :], 1])[:-1]

    def lengths(self) -> tuple[tuple[float, ...], tuple[str, ...]]:
        """Return the length of a step along each axis, and its unit: the last axis's, where that fits."""
        import pint

        registry = pint.get_application_registry()
        units = [registry.Unit(str(unit)) for unit in self.units]
        common = [units[-1] if unit.dimensionality == units[-1].dimensionality else unit for unit in units]
        factors = [
            1.0 if unit == target or str(unit) in _NO_UNIT else (1 * unit).to(target).magnitude
            for unit, target in zip(units, common, strict=True)
        ]
        linear = np.diag(factors) @ self.matrix[:-1, :-1]
        steps = tuple(float(f"{step:.12g}") for step in np.linalg.norm(linear, axis=0))
        return steps, tuple("px" if str(unit) in _NO_UNIT else f"{unit:~}" for unit in common)

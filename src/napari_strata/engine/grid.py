"""The pixel grid of a frame, and its difference operators in plain NumPy."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np


def along(axis: int, part: slice | int) -> tuple[slice | int, ...]:
    """Return the index that takes `part` of one spatial axis of a frame."""
    return (slice(None),) * (axis + 1) + (part,)


@dataclass(frozen=True)
class Grid:
    """Forward differences, zero on the last slice of each axis and divided by its spacing."""

    shape: tuple[int, ...]
    spacing: tuple[float, ...]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dimension(self) -> int:
        """The number of axes that play a part."""
        return max(1, sum(n > 1 for n in self.shape))

    @property
    def extent(self) -> float:
        """The length of the longest side."""
        return max(n * h for n, h in zip(self.shape, self.spacing, strict=True))

    @cached_property
    def gradient_norm_squared(self) -> float:
        """An upper bound on the squared operator norm of the gradient."""
        steps = [h for n, h in zip(self.shape, self.spacing, strict=True) if n > 1]
        return sum(4 / h**2 for h in steps) or 4.0

    def gradient(self, frame: np.ndarray) -> np.ndarray:
        """Return the vector field of shape ``(channels, ndim, *shape)``."""
        field = np.zeros((len(frame), self.ndim, *self.shape), frame.dtype)
        for axis, step in enumerate(self.spacing):
            head, tail = along(axis, slice(-1)), along(axis, slice(1, None))
            np.subtract(frame[tail], frame[head], out=field[:, axis][head])
            if step != 1:
                field[:, axis] /= step
        return field

    def divergence(self, field: np.ndarray) -> np.ndarray:
        """Return minus the adjoint of the gradient, applied to a vector field."""
        frame = np.zeros((len(field), *self.shape), field.dtype)
        for axis, step in enumerate(self.spacing):
            head, tail = along(axis, slice(-1)), along(axis, slice(1, None))
            flux = field[:, axis][head] if step == 1 else field[:, axis][head] / step
            frame[head] += flux
            frame[tail] -= flux
        return frame


def channel_means(frame: np.ndarray) -> np.ndarray:
    """Return the mean of each channel, in float64, shaped to broadcast against the frame."""
    means = frame.mean(axis=tuple(range(1, frame.ndim)), dtype=np.float64, keepdims=True)
    # The rounding of the sum must not make a flat channel look as if it varied.
    corner = frame[(slice(None), *[slice(1)] * (frame.ndim - 1))]
    return np.where(abs(means - corner) <= 1e-14 * abs(means), corner, means)

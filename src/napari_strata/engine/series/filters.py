"""Five estimates of how a series departs from its mean frame. Each suits another kind of change.

All but the first are Wiener filters in Fourier windows, whose pilot comes from a threshold in the same windows.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..control import Monitor
from ..denoising.filters import Correlations
from ..denoising.wiener import fitted_sides, wiener
from .low_rank import low_rank

_THRESHOLD = 5.5  # times the power of the noise, which one wave in 250 exceeds by chance
_SLICES = 4  # of a window in a volume


class Shares(NamedTuple):
    """Those of the estimates in the result."""

    #: For cells that each have their own time course.
    low_rank: float = 1.0
    #: The principal components over all frames, each as a picture: for echoes, gates and diffusion directions.
    components: float = 1.0
    #: Windows of 1, 4 and 32 frames: for what flashes, what moves, and what changes slowly.
    single_frames: float = 1.0
    few_frames: float = 1.0
    many_frames: float = 1.0


def _turned(basis: np.ndarray, series: np.ndarray) -> np.ndarray:
    return np.tensordot(basis, series, 1)


@dataclass(frozen=True)
class SeriesFilters:
    """For noise of variance 1, with these correlations in space and none between the frames."""

    correlations: Correlations
    #: The two axes of a slice, counted from the last.
    plane: tuple[int, int]

    def _in_windows(
        self, series: np.ndarray, frames: int, side: int, monitor: Monitor, second_pilot: np.ndarray | None = None
    ) -> np.ndarray:
        in_space = [side if axis in self.plane else _SLICES for axis in range(1 - series.ndim, 0)]
        sides = fitted_sides([frames, *in_space], series.shape)
        steps = [max(1, length // 2) for length in sides]
        correlations = [np.array(lags) for lags in [(1.0,), *self.correlations]]
        pilot = wiener(series, series / math.sqrt(_THRESHOLD), sides, steps, correlations, monitor, squarings=2)
        if second_pilot is not None:
            pilot = (pilot + second_pilot) / 2
        return wiener(series, pilot, sides, steps, correlations, monitor)

    def in_single_frames(self, changes: np.ndarray, monitor: Monitor) -> np.ndarray:
        return self._in_windows(changes, 1, 16, monitor)

    def _in_components(self, changes: np.ndarray, pilot: np.ndarray, monitor: Monitor) -> np.ndarray:
        rows = changes.reshape(len(changes), -1)
        covariance = sum(part @ part.T for part in (part.astype(float) for part in np.array_split(rows, 16, axis=1)))
        basis = np.linalg.eigh(covariance)[1].astype(np.float32)
        return _turned(basis, self._in_windows(_turned(basis.T, changes), 1, 16, monitor, _turned(basis.T, pilot)))

    def estimates(
        self, mean: np.ndarray, changes: np.ndarray, wanted: Shares, monitor: Monitor
    ) -> Iterator[tuple[float, np.ndarray]]:
        """Yield each estimate that has a share, after that share."""
        if wanted.low_rank or wanted.components or wanted.many_frames:
            redundancy = math.prod(_pixels_alike(lags) for lags in self.correlations)
            shrunk = low_rank(mean + changes, redundancy, monitor)
            shrunk -= shrunk.mean(axis=0)
        if wanted.low_rank:
            yield wanted.low_rank, shrunk
        if wanted.components:
            yield wanted.components, self._in_components(changes, shrunk, monitor)
        if wanted.single_frames:
            yield wanted.single_frames, self.in_single_frames(changes, monitor)
        if wanted.few_frames:
            yield wanted.few_frames, self._in_windows(changes, 4, 8, monitor)
        if wanted.many_frames:
            yield wanted.many_frames, self._in_windows(changes, 32, 8, monitor, shrunk)


def _pixels_alike(correlation: Sequence[float]) -> float:
    """Return how many pixels along an axis tell as much of a variance as one independent pixel."""
    return 2 * sum(lag**2 for lag in correlation) - 1

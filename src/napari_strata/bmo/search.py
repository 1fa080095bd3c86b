"""Searching all cubes, with bounds from summed-area tables in place of most sums.

The deviation of a cube is its oscillation of power 2, and bounds that of power 1. For one channel
there is a tighter bound: ``mean(|g - c|)`` is convex in c, so its values at two knots about the
cube's mean, each from a table, bound it by their chord.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..engine.control import Monitor
from ..engine.threads import parallel_map
from .cubes import oscillations, sizes_of
from .tables import Moments, cube_means, moment_tables, moments_above, summed

_TIE = 1e-9  # the rounding of the tables, relative to the norm
_KNOTS = 48
_TABLE_COST = 8  # a table costs about as much as this many direct sums over the volume
_BATCH = 2**21  # cubes held at once
_CHECK_VISITS = 2**32  # pixel visits between two chances to cancel
_NO_FLOOR = -1.0  # below every oscillation

# The cubes with the highest bounds are summed first, in rounds that grow.
_FIRST_ROUND = 16
_ROUND_GROWTH = 4
_LARGEST_ROUND = 4096


class Bounded(NamedTuple):
    """Cubes, an upper bound on the oscillation of each, and how loose that can be."""

    cubes: np.ndarray
    upper: np.ndarray
    slack: np.ndarray


class Best(NamedTuple):
    """The largest oscillation, and its cube."""

    value: float
    cube: np.ndarray


class Search:
    """The cubes of one volume, in float64 and with its mean taken out."""

    def __init__(self, volume: np.ndarray, power: int, monitor: Monitor | None = None) -> None:
        self.volume = volume - volume.mean(axis=(1, 2, 3), keepdims=True, dtype=np.float64)
        self.power = power
        self.monitor = monitor or Monitor()
        self._tables = moment_tables(self.volume)

    def bounded(self, sides: Sequence[int], floor: Callable[[], float]) -> Iterator[Bounded]:
        """Yield, in batches, the cubes that may exceed the floor, which may rise in between."""
        sides_at_once = max(2, _BATCH // self.volume[0].size)
        found: list[Moments] = []
        for start in range(0, len(sides), sides_at_once):
            self.monitor.check()
            stop = start + sides_at_once
            found += parallel_map(lambda side: moments_above(self._tables, side, floor()), sides[start:stop])
            held = sum(len(part.cubes) for part in found)
            if stop >= len(sides) or held > _BATCH:
                batch = Moments.joined(found)
                found = []
                yield self._tightened(batch, floor())

    def _tightened(self, moments: Moments, floor: float) -> Bounded:
        """Tighten the upper bounds where that is cheap, and drop the cubes that cannot exceed the floor."""
        cubes = moments.cubes
        if self.power != 1:
            upper = moments.deviations
            slack = np.zeros(len(cubes))
        elif self._chords_pay(cubes):
            chords, knot_distance = self._chords(cubes, moments.means)
            upper = np.minimum(moments.deviations, chords)
            slack = np.full(len(cubes), knot_distance / 2)
        else:
            upper = moments.deviations
            slack = moments.deviations
        kept = upper > floor
        return Bounded(cubes[kept], upper[kept], slack[kept])

    def _chords_pay(self, cubes: np.ndarray) -> bool:
        if len(self.volume) > 1:
            return False
        direct_visits = sizes_of(cubes, self.volume.shape[1:]).sum()
        return direct_visits > _TABLE_COST * _KNOTS * self.volume.size

    def _chords(self, cubes: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the bound of each cube from the two knots about its mean, and the distance between knots."""
        first_knot = means.min()
        knot_distance = np.ptp(means) / _KNOTS
        positions = (means - first_knot) / (knot_distance or 1)
        cells = np.minimum(positions.astype(np.int8), _KNOTS - 1)
        order = np.argsort(cells, kind="stable")
        # With an empty cell at each end, every knot has one on either side.
        cell_starts = np.searchsorted(cells[order], np.arange(-1, _KNOTS + 2))

        chords = np.zeros(len(cubes))
        for knot in range(_KNOTS + 1):
            near = order[cell_starts[knot] : cell_starts[knot + 2]]
            if len(near) == 0:
                continue
            self.monitor.check()
            level = first_knot + knot * knot_distance
            table = summed(abs(self.volume[0] - level))
            weights = 1 - abs(positions[near] - knot)
            chords[near] += weights * cube_means(table, cubes[near])
        return chords, knot_distance

    def best(self, sides: Sequence[int], value: float = _NO_FLOOR, cube: np.ndarray | None = None) -> Best:
        """Return the largest oscillation among cubes of these sides and the one given, and its cube."""

        def to_beat() -> float:
            return value * (1 + _TIE)

        for batch in self.bounded(sides, to_beat):
            cubes = batch.cubes
            upper = batch.upper
            count = _FIRST_ROUND
            while len(cubes):
                self.monitor.check()
                likeliest = np.argpartition(-upper, min(count, len(upper) - 1))[:count]
                values = oscillations(self.volume, cubes[likeliest], self.power)
                if values.max() > value:
                    value = float(values.max())
                    cube = cubes[likeliest[values.argmax()]]
                still_open = upper > to_beat()
                still_open[likeliest] = False
                cubes = cubes[still_open]
                upper = upper[still_open]
                count = min(_ROUND_GROWTH * count, _LARGEST_ROUND)
        assert cube is not None
        return Best(value, cube)

    def above(self, side: int, threshold: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the cubes of one side that reach `threshold`, and upper bounds on their oscillations."""
        threshold *= 1 - _TIE
        floor = _NO_FLOOR if threshold == 0 else threshold
        cubes, upper, slack = next(self.bounded([side], lambda: floor))

        unsure = np.flatnonzero(upper - slack < threshold)
        visits = len(unsure) * side ** (self.volume.ndim - 1)
        for part in np.array_split(unsure, 1 + visits // _CHECK_VISITS):
            self.monitor.check()
            upper[part] = oscillations(self.volume, cubes[part], self.power)
        reached = upper >= threshold
        return cubes[reached], upper[reached]

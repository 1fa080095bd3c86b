"""The size spectrum of one channel of one frame: denoise it, reduce it, and sieve each copy from coarse to fine.

Every step goes tile by tile where a copy does not fit in memory. A diameter spans few pixels of the copy
that it is solved on, so the halos stay narrow however large the sizes are.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import engine
from ..core import memory
from ..engine.analysis.blemishes import sample_of
from ..engine.control import Control, Monitor, Solution, Stage
from ..engine.granulometry.bins import LEADING_LEVELS, Scale, plan_scales
from ..engine.granulometry.sieving import sieve_layers
from ..engine.granulometry.size_map import SizeMapper
from ..engine.grid import Grid
from ..jobs.denoise import denoising_halo
from ..run.channels.channel import Channel, boxes_to_read
from ..run.channels.staged_tiles import StagedTile, staged_tiles
from ..tiles.boxes import Box, intersection, relative, scaled_down, scaled_up, whole_box
from ..tiles.planning import plan_tiles
from .parameters import MeasureSizes
from .regions import Regions
from .sums import Sums
from .working_arrays import new_array

TOL = 1e-2  # solving to a twentieth of this gap changes the amounts by about 2 %
_MOST_ITERATIONS = 20_000
_BLOCKS_ACROSS = 12  # the least diameter on a reduced copy. With 8, amounts are off by twice as much
_HALO_SIZES = 1.5
#: At full strength, faint detail goes with the noise, and small sizes come out too low.
_DENOISING_STRENGTH = 0.75
_DENOISING_SHARE = 0.2  # of the time
# What a structure must exceed to be on the map: a share of the noise's deviation, and one of the range.
_LEAST_OVER_NOISE, _LEAST_OF_RANGE = 0.5, 0.002


@dataclass(frozen=True, eq=False)
class Setup:
    """What all channels of an image share."""

    measurement: MeasureSizes
    #: The middles of the bins, in the finest pixels.
    diameters: np.ndarray
    #: The sides of the tiles on the axes of the grid, if the user has chosen them.
    tile: Sequence[int] | None
    #: For working files.
    folder: Path | None


class _Coarser(NamedTuple):
    """The fields of a `SizeMapper` on the last scale."""

    maps: list[Any]
    factors: tuple[int, ...]

    def on(self, box: Box, factors: Sequence[int]) -> tuple[SizeMapper, list[int]]:
        """Interpolate onto a box of a finer scale. Also return how many of its blocks make one here."""
        ratios = [own // other for own, other in zip(self.factors, factors, strict=True)]
        neighbourhood = tuple(slice(part.start - 1, part.stop + 1) for part in scaled_down(box, ratios))
        read = intersection(neighbourhood, whole_box(self.maps[0].shape))
        wanted = relative(box, to=scaled_up(read, ratios))
        return SizeMapper(*(engine.enlarged(values[read], ratios, wanted) for values in self.maps)), ratios


class ChannelSieve:
    """`keep_maps` is handed each box of the grid with its diameters, in pixels, and its amounts."""

    def __init__(
        self, setup: Setup, channel: Channel, *, dark: bool, keep_maps: Callable[[Box, np.ndarray, np.ndarray], None]
    ) -> None:
        self._setup, self._channel, self._keep_maps = setup, channel, keep_maps
        self._sign = -1 if dark else 1

    def measure(self, monitor: Monitor) -> Sums:
        labels, grid = self._setup.measurement.labels, self._channel.grid
        regions = None if labels is None else Regions(labels, self._channel, monitor)
        self._sums = Sums(len(self._setup.diameters), regions)
        scales = plan_scales(grid, self._setup.diameters, _BLOCKS_ACROSS)
        if max(scales[-1].factors) > 1:  # the maps still have the pixels of the image
            scales.append(Scale((1,) * grid.ndim, grid, bins=[], lambdas=[]))

        self._study(monitor)
        copies = [self._denoised(Stage(monitor, 0, _DENOISING_SHARE))]
        for fine, coarse in itertools.pairwise(reversed(scales)):
            copies.append(self._reduced(copies[-1], fine, coarse, monitor))

        work = np.cumsum([0] + [scale.grid.size * (len(scale.bins) + 1) for scale in scales])
        ends = (_DENOISING_SHARE + (1 - _DENOISING_SHARE) * work / work[-1]).tolist()
        coarser = None
        for scale, span in zip(scales, itertools.pairwise(ends), strict=True):
            coarser = self._sieve(copies.pop(), scale, coarser, Stage(monitor, *span), is_finest=not copies)
        self._sums.scale_amounts(self._range)
        return self._sums

    def _study(self, monitor: Monitor) -> None:
        sample = self._channel.sample()
        self._denoiser = engine.Denoiser.fitted(sample.values, sample.grid, monitor).without_patch_groups()
        sample.values[engine.hot_pixels(sample.values)] = np.nan
        some_values = sample_of(sample.values)
        # The copies are measured from this middle, in units of this range, so that float32 serves any image.
        self._middle, self._range = 0.0, 1.0
        if len(some_values):
            self._middle = float(np.median(some_values))
            self._range = float(np.nanmax(sample.values)) - float(np.nanmin(sample.values)) or 1.0

    def _tiles(self, grid: Grid, halo: Sequence[int], monitor: Monitor) -> Iterator[StagedTile]:
        tiling = plan_tiles(grid, self._setup.measurement.needs(halo), memory.usable_bytes(), self._setup.tile)
        return staged_tiles(tiling, halo, monitor)

    def _denoised(self, monitor: Monitor) -> Any:
        """Return the channel with bright objects, and without its noise and hot pixels."""
        grid = self._channel.grid
        denoised = new_array(grid.shape, self._setup.folder)
        for tile in self._tiles(grid, [denoising_halo(self._channel.layout)] * grid.ndim, monitor):
            piece = self._channel.read(tile.with_halo)
            values = self._denoiser.apply(piece.values, piece.grid, tile.monitor, _DENOISING_STRENGTH).values
            values = engine.without_blemishes(values, piece.grid)
            values[np.isnan(piece.values)] = np.nan
            denoised[tile.box] = (values[tile.inside] - self._middle) * (self._sign / self._range)
        return denoised

    def _reduced(self, copy: Any, fine: Scale, coarse: Scale, monitor: Monitor) -> Any:
        ratios = [large // small for large, small in zip(coarse.factors, fine.factors, strict=True)]
        means = new_array(coarse.grid.shape, self._setup.folder)
        for box in boxes_to_read(whole_box(fine.grid.shape), ratios):
            monitor.check()
            means[scaled_down(box, ratios)] = engine.block_means(copy[box], ratios)
        return means

    def _sieve(
        self, copy: Any, scale: Scale, coarser: _Coarser | None, monitor: Monitor, *, is_finest: bool
    ) -> _Coarser:
        reach = _HALO_SIZES * self._setup.diameters[scale.bins].max(initial=0)
        halo = [math.ceil(reach / step) for step in scale.grid.spacing]
        maps = [] if is_finest else [new_array(scale.grid.shape, self._setup.folder) for _ in SizeMapper.FIELDS]
        for tile in self._tiles(scale.grid, halo, monitor):
            # The sieve overwrites its image, which needs a copy only if other tiles will read it.
            image = np.array(copy[tile.with_halo], copy=None if tile.box == whole_box(copy.shape) else True)
            mapper, known = self._sieve_tile(image, tile, scale, coarser)
            if is_finest:
                self._finish_maps(mapper, known, tile.box)
            else:
                for whole, part in zip(maps, mapper.maps(), strict=True):
                    whole[tile.box] = part
            del mapper
        return _Coarser(maps, scale.factors)

    def _sieve_tile(
        self, image: np.ndarray, tile: StagedTile, scale: Scale, coarser: _Coarser | None
    ) -> tuple[SizeMapper, np.ndarray]:
        """Add up the layers of one tile. Return its map so far, and which of its pixels have a value."""
        grid = replace(scale.grid, shape=image.shape)
        known = np.isfinite(image[tile.inside])
        engine.fill_holes(image[None], grid)
        self._sums.turn_to(tile.box, scale.factors, known)
        control = Control(TOL, _MOST_ITERATIONS, tile.monitor).relayed(energies=False, sketches=False)
        layers = sieve_layers(image, grid, scale.lambdas, control)

        mapper = self._first_mapper(image, layers, tile, scale, coarser)
        for number, index in enumerate(scale.bins, start=LEADING_LEVELS):
            tile.monitor.reached(number / len(scale.lambdas))
            layer, certificate = next(layers)
            self._sums.note_gap(index, certificate.gap)
            self._sums.add_layer(index, layer[tile.inside])
            mapper.add(layer[tile.inside], self._setup.diameters[index])
            del layer  # before the next solve, which is when memory peaks
        return mapper, known

    def _first_mapper(
        self, image: np.ndarray, layers: Iterator[Solution], tile: StagedTile, scale: Scale, coarser: _Coarser | None
    ) -> SizeMapper:
        """Take the leading levels, and return the map of all that is larger than this scale's bins."""
        level = np.zeros_like(image) if scale.bins else image
        for layer, certificate in itertools.islice(layers, LEADING_LEVELS):
            level += layer
            self._sums.note_gap(scale.bins[0], certificate.gap)
        if coarser is None:
            return SizeMapper.above(level[tile.inside])
        mapper, ratios = coarser.on(tile.box, scale.factors)
        mapper.sharpen(level[tile.inside], ratios)
        return mapper

    def _finish_maps(self, mapper: SizeMapper, known: np.ndarray, box: Box) -> None:
        diameters = mapper.diameters(*self._setup.diameters[[0, -1]])
        brightness = self._middle + self._sign * self._range * (mapper.ground + mapper.amount).astype(float)
        noise = self._denoiser.noise
        deviation = np.sqrt(noise.curve(brightness)) / self._range if noise.rms else 0
        stands_out = known & (mapper.amount > np.maximum(_LEAST_OVER_NOISE * deviation, _LEAST_OF_RANGE))
        diameters[~stands_out] = np.nan
        self._sums.add_coverage(np.isfinite(diameters))
        self._keep_maps(box, diameters, np.where(known, mapper.amount * self._range, np.nan))

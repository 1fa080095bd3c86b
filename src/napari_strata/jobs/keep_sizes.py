"""Keeping the structures between two diameters."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .. import engine
from ..core.layout import Layout
from ..core.parameters import HUGE, TINY, parameter
from ..engine.control import Control, Monitor, Stage
from ..engine.grid import Grid
from ..run.channels.channel import Channel, Piece
from ..run.channels.job import Findings, Job, Treated
from ..run.channels.lengths import check_size, halo_of, on_the_grid
from ..run.channels.reduced_copy import is_worth_a_copy, on_a_copy
from .denoise import denoising_halo

_TOL, _MOST_ITERATIONS = 1e-3, 50_000
_LEAST_PIXELS = 1.5
_HALO_SIZES = 2.0
_NARROWEST_AUTOMATIC_BAND = 2.0  # the largest size over the smallest
#: Above this many pixels, levels are solved on a reduced copy, in which a diameter spans `_BLOCKS_ACROSS` pixels.
_LARGE_FRAME = 2**24
_BLOCKS_ACROSS = {2: 24, 3: 12}


def _block_sides(grid: Grid, size: float) -> list[int] | None:
    """Return None for a level that is solved on the pixels themselves."""
    factors = grid.block_sides_up_to(size / _BLOCKS_ACROSS[grid.ndim])
    return factors if grid.size > _LARGE_FRAME and is_worth_a_copy(grid, factors) else None


def _level(size: float, image: np.ndarray, grid: Grid, monitor: Monitor) -> Treated:
    control = Control(_TOL, _MOST_ITERATIONS, monitor).relayed(energies=False, sketches=False)
    layer, certificate = engine.larger_than(size, image, grid, control)
    return Treated(layer, certificate.gap <= _TOL)


@dataclass(frozen=True, eq=False)
class KeepSizes(Job):
    """The difference of two `BVL1` levels. They are solved on the denoised image, as noise hides faint objects."""

    name = "keep-sizes"
    title = "Keep sizes"
    summary = "Keeps the structures between two diameters, however faint or bright."
    adjective = "sieved"
    workspace = (22, 28)
    after_study = ("smallest", "largest")
    study_share = 0.1

    smallest: float = parameter(
        "number",
        0.0,
        "Smallest",
        "The diameter of the smallest structures to keep.",
        at_least=0,
        at_most=HUGE,
        length=True,
    )
    largest: float | None = parameter(
        "number", None, "Largest",
        "The diameter of the largest structures to keep. Automatic takes it from the size spectrum.",
        at_least=TINY, at_most=HUGE, length=True,
    )  # fmt: skip

    @property
    def keeps_range(self) -> bool:
        return False

    @property
    def lacks_a_size(self) -> bool:
        return self.largest is None

    def with_size(self, size: float) -> Self:
        return replace(self, largest=max(size, _NARROWEST_AUTOMATIC_BAND * self.smallest))

    def check(self, layout: Layout) -> None:
        check_size("The largest size", self.largest, layout, _LEAST_PIXELS)
        largest = self.largest or layout.grid.extent * layout.pixel_size
        if self.smallest >= largest:
            limit = "the largest" if self.largest else "the image"
            raise ValueError(f"The smallest size, {self.smallest:g}, must be less than {limit}, {largest:.4g}.")

    def _pixels(self, layout: Layout) -> list[float]:
        """Return the diameters at which levels are solved, from the smaller to the larger."""
        return [on_the_grid(size, layout) for size in (self.smallest, self.largest) if size != 0]

    def as_studied(self, layout: Layout) -> Self:
        return self if layout.grid.size > _LARGE_FRAME else super().as_studied(layout)

    def study(self, channel: Channel, monitor: Monitor) -> Findings:
        sample = channel.sample()
        denoiser = engine.Denoiser.fitted(sample.values, sample.grid, monitor)
        reduced = {
            size: self._on_a_copy(size, factors, channel, monitor)
            for size in self._pixels(channel.layout)
            if (factors := _block_sides(channel.grid, size))
        }
        return Findings((denoiser, reduced), noise=denoiser.noise)

    def _on_a_copy(self, size: float, factors: list[int], channel: Channel, monitor: Monitor) -> Treated:
        def work(means: np.ndarray, stage: Monitor) -> Treated:
            grid = replace(channel.grid.in_blocks(factors), shape=means.shape)
            return _level(size, engine.without_blemishes(means, grid), grid, stage)

        return on_a_copy(self, channel, factors, halo_of(_HALO_SIZES * size, channel.layout), work, monitor)

    def halo(self, layout: Layout) -> tuple[int, ...]:
        solved_in_tiles = [size for size in self._pixels(layout) if not _block_sides(layout.grid, size)]
        halos = halo_of(_HALO_SIZES * max(solved_in_tiles, default=0), layout)
        return tuple(max(halo, denoising_halo(layout)) for halo in halos)

    def treat(self, piece: Piece, findings: Findings, monitor: Monitor) -> Treated:
        denoiser, reduced = findings.details
        if self.smallest:
            denoiser = denoiser.without_patch_groups()
        clean = Treated(*denoiser.apply(piece.values, piece.grid, Stage(monitor, 0, 0.2))[:2])
        image = engine.without_blemishes(clean.values, piece.grid)
        levels = [clean]
        for size in self._pixels(piece.layout):
            if factors := _block_sides(piece.layout.grid, size):
                values = engine.enlarged_with_edges(reduced[size].values, factors, piece.box, image)
                levels.append(Treated(values, reduced[size].converged))
            else:
                levels.append(_level(size, image, piece.grid, monitor))
            monitor.reached(0.4)
        kept = levels[-2].values - levels[-1].values
        return Treated(np.where(np.isnan(piece.values), np.nan, kept), all(level.converged for level in levels))

"""The denoiser of a series: its mean frame as a single image, and the changes by the blend of least SURE."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.noise.model import NoiseModel
from ..analysis.noise.patches import plane_from_the_end
from ..analysis.noise.placement import Box, Placement
from ..control import Monitor, Stage
from ..denoising.choosing import Recipe
from ..denoising.denoiser import Cleaned, Denoised, best_recipe, filtered, finished
from ..denoising.mosaic import mosaic_of, typical_blocks
from ..denoising.scale import NoiseScale
from ..denoising.sure import MonteCarloSure, Trial, blended
from ..grid import Grid
from ..threads import parallel_map
from .events import loss_at_events, restore_significant
from .filters import SeriesFilters, Shares
from .noise import blank_frames, fits_all_frames

#: A longer series goes in blocks of so many frames, which fade into each other over `_OVERLAP` of them.
MOST_FRAMES = 144
_OVERLAP = 24
#: The sample on which the filters are compared, and the side of its blocks by the dimension.
_STUDIED_VALUES = 2**18
_STUDIED_SIDES = {2: 48, 3: 20}
_FRAMES_TRIED_ALONE = 4
_WORTH_RUNNING = 0.05  # the least share for which a filter is run


def _mean_and_changes(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean frame, and what each frame adds to it."""
    mean = series.mean(axis=0)
    return mean, series - mean


def _recipe_for(image: np.ndarray, live: np.ndarray, noise: NoiseModel, grid: Grid, monitor: Monitor) -> Recipe:
    mosaic = mosaic_of(image, live)
    return best_recipe(MonteCarloSure(*mosaic, mosaic.live, noise.correlations), noise, grid, monitor)


def _denoised_mean(recipe: Recipe, mean: np.ndarray, frames: int, monitor: Monitor) -> Denoised:
    root = math.sqrt(frames)
    denoised = filtered(recipe, mean * root, monitor)
    return denoised._replace(values=denoised.values / root)


def _best_shares(sure: MonteCarloSure, trials: list[Trial]) -> np.ndarray:
    shares = sure.best_blend(trials)
    worthy = np.flatnonzero(shares >= _WORTH_RUNNING)
    shares[:] = 0
    shares[worthy] = sure.best_blend([trials[number] for number in worthy])
    return shares


def _blocks(count: int) -> list[slice]:
    blocks = math.ceil((count - _OVERLAP) / (MOST_FRAMES - _OVERLAP)) if count > MOST_FRAMES else 1
    starts = np.linspace(0, count - _OVERLAP, blocks + 1).round().astype(int).tolist()
    return [slice(max(starts[number], 0), starts[number + 1] + _OVERLAP) for number in range(blocks)]


@dataclass(frozen=True, eq=False)
class SeriesDenoiser:
    """Fitted to one series, it treats every part of that alike."""

    noise: NoiseModel
    scale: NoiseScale
    mean_recipe: Recipe
    shares: Shares
    #: How much of `loss_at_events` is given back.
    at_events: float

    @property
    def _filters(self) -> SeriesFilters:
        return SeriesFilters(self.noise.correlations, self.scale.plane)

    @classmethod
    def for_noise(
        cls, noise: NoiseModel, sample: np.ndarray, placement: Placement, monitor: Monitor, *, rician: bool = False
    ) -> "SeriesDenoiser | None":
        """Return None if the frames share so little that each is better denoised alone."""
        grid, frames = replace(placement.grid, shape=sample.shape[1:]), len(sample)
        scale = NoiseScale.of(noise, sample, plane_from_the_end(grid), rician=rician)
        factors = 1.0 if noise.map is None else placement.gathered(scale.factors_on)
        values, live, _ = scale.forward(sample, grid, factors)
        # The risks below hold only if the noise is what the model says.
        if not fits_all_frames(values, live):
            return None
        ever_live = np.logical_or.reduce(live)
        mean_recipe = _recipe_for(values.mean(axis=0) * math.sqrt(frames), ever_live, noise, grid, monitor)

        blocks = typical_blocks(values.std(axis=0), ever_live, _STUDIED_SIDES[grid.ndim], _STUDIED_VALUES // frames)
        values, live = blocks.cut_from(values), blocks.cut_from(live)
        sure = MonteCarloSure(values, live, live * scale.emphasis(values), [(1.0,), *noise.correlations])
        unfitted = cls(noise, scale, mean_recipe, Shares(), 0.0)
        plain, probed = parallel_map(lambda series: unfitted._each_estimate(series, monitor), sure.input)
        trials = list(map(Trial, plain, probed))
        shares = _best_shares(sure, trials)

        blend = blended(shares, trials)
        sides = zip(sure.input, blend, trials[Shares._fields.index("single_frames")], strict=True)
        restored = Trial(*(
            estimate + loss_at_events(series - estimate, _mean_and_changes(events)[1], scale.plane)
            for series, estimate, events in sides
        ))  # fmt: skip
        _, at_events = _best_shares(sure, [blend, restored]).tolist()
        if not _beats_single_frames(sure, blended([1 - at_events, at_events], [blend, restored]), noise, grid, monitor):
            return None
        return replace(unfitted, shares=Shares(*shares.tolist()), at_events=at_events)

    def _each_estimate(self, series: np.ndarray, monitor: Monitor) -> list[np.ndarray]:
        mean, changes = _mean_and_changes(series)
        clean_mean = _denoised_mean(self.mean_recipe, mean, len(series), Stage(monitor, 0, 0)).values
        estimates = self._filters.estimates(mean, changes, self.shares, monitor)
        return [clean_mean + _mean_and_changes(estimate)[1] for _, estimate in estimates]

    def _block(self, series: np.ndarray, live: np.ndarray, monitor: Monitor) -> Denoised:
        mean, changes = _mean_and_changes(series)
        result = np.zeros_like(series)
        for number, (share, estimate) in enumerate(self._filters.estimates(mean, changes, self.shares, monitor)):
            result += share * estimate
            monitor.reached(0.8 * (number + 1) / np.count_nonzero(self.shares))
        clean_mean = _denoised_mean(self.mean_recipe, mean, len(series), Stage(monitor, 0.8, 0.9))
        result += clean_mean.values - result.mean(axis=0)
        if self.at_events:
            events = self._filters.in_single_frames(changes, monitor)
            result += self.at_events * loss_at_events(series - result, events, self.scale.plane)
        restore_significant(result, series, live, self.scale.plane)
        return Denoised(result, clean_mean.converged)

    def _in_blocks(self, series: np.ndarray, live: np.ndarray, monitor: Monitor) -> Denoised:
        blocks, converged = _blocks(len(series)), True
        result = np.empty_like(series)
        fade = ((np.arange(_OVERLAP, dtype=np.float32) + 0.5) / _OVERLAP).reshape(-1, *[1] * (series.ndim - 1))
        for number, frames in enumerate(blocks):
            stage = Stage(monitor, number / len(blocks), (number + 1) / len(blocks))
            values, has_converged = self._block(series[frames], live[frames], stage)
            if number:
                values[:_OVERLAP] = fade * values[:_OVERLAP] + (1 - fade) * result[frames][:_OVERLAP]
            result[frames] = values
            converged &= has_converged
        return Denoised(result, converged)

    def apply(self, piece: np.ndarray, grid: Grid, monitor: Monitor, strength: float, box: Box) -> Cleaned:
        """Denoise as if the noise were `strength` times as strong. `grid` and `box` are those of the piece's frames."""
        if not strength:
            return Cleaned(piece.copy())
        factors = self.scale.factors_on(box)
        stabilised = self.scale.forward(piece, grid, strength * factors)
        # Blank frames would only spoil the mean.
        is_blank = blank_frames(piece)
        stabilised.live[is_blank] = False
        noisy = np.flatnonzero(~is_blank)
        if not stabilised.live.any():
            return Cleaned(piece.copy())
        if len(noisy) == len(piece):
            estimate = self._in_blocks(stabilised.values, stabilised.live, monitor)
        else:
            estimate = Denoised(stabilised.values.copy())
            estimate.values[noisy] = self._in_blocks(stabilised.values[noisy], stabilised.live[noisy], monitor).values
        return finished(estimate, stabilised, piece, self.scale, factors)


def _beats_single_frames(sure: MonteCarloSure, trial: Trial, noise: NoiseModel, grid: Grid, monitor: Monitor) -> bool:
    """Compare the risks on a few frames."""
    frames = np.unique((np.arange(_FRAMES_TRIED_ALONE) + 0.5) * len(trial.plain) // _FRAMES_TRIED_ALONE).astype(int)
    recipe = best_recipe(sure.of_frame(frames[len(frames) // 2]), noise, grid, monitor)

    def lead_on(frame: int) -> float:
        own = sure.of_frame(frame)
        alone = Trial(*(filtered(recipe, image, Stage(monitor, 0, 0)).values for image in own.input))
        return own.risk(alone) - own.risk(Trial(trial.plain[frame], trial.probed[frame]))

    return sum(parallel_map(lead_on, frames.tolist())) > 0

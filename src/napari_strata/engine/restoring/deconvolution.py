"""Richardson-Lucy deconvolution (Richardson, 1972; Lucy, 1974) of the denoised channel.

Each iteration raises the Poisson likelihood, and keeps the sum and the sign. On raw data it must stop early,
before it amplifies the noise. Denoised data bears several times as many iterations. Monte-Carlo SURE picks how many.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..analysis import blemishes
from ..control import Monitor, Stage
from ..denoising.denoiser import Denoised, Denoiser
from ..denoising.mosaic import busy_block
from ..denoising.sure import PROBE_SIZE, draw_probe
from ..grid import Grid
from ..numerics.blur import Blur
from ..numerics.holes import fill_holes
from ..numerics.resizing import padded_for_transforms
from ..threads import parallel_map

_FEWEST_ITERATIONS = 4
#: In 2D and in 3D. With momentum, they equal some hundreds and some thousands of plain iterations.
_MOST_ITERATIONS = {2: 60, 3: 150}
#: SURE sees only the estimate after blurring. The sharp one has its least error so many times later.
_PAST_THE_LEAST_RISK = 1.6
_PATIENCE = 1.3  # times the best iteration so far
#: Stop once the risk is this near its minimum: so many times what a wrong PSF adds, plus a share of the noise left.
_DISTRUST, _NEGLIGIBLE = 2.0, 0.02
_MOST_LEAP = 5.0  # the largest factor of change that the momentum extrapolates
_DARKEST = 1e-6  # of the mean: a pixel at zero could never rise again
_DARK_QUANTILE = 0.001
_MOST_NEGATIVE = 0.2  # of the positive part
_STUDIED_PIXELS = {2: 2**16, 3: 2**18}


def richardson_lucy(light: np.ndarray, holes: np.ndarray, blur: Blur) -> Iterator[np.ndarray]:
    """Yield each estimate of a frame of mean about one, with the momentum of Biggs and Andrews (1997)."""
    gathered = blur.adjoint(np.ones_like(light)) if blur.lopsided_axes else None
    estimate = ahead = np.ones_like(light)
    has_holes = holes.any()
    for number in itertools.count():
        quotient = blur.apply(ahead)
        np.divide(light, np.maximum(quotient, _DARKEST, out=quotient), out=quotient)
        if has_holes:
            quotient[holes] = 1
        factor = blur.adjoint(quotient)
        if gathered is not None:
            factor = np.divide(factor, gathered, out=np.ones_like(light), where=gathered > _DARKEST)
        improved = np.maximum(ahead * factor, _DARKEST**2)
        ahead = np.clip(improved / estimate, 1 / _MOST_LEAP, _MOST_LEAP)
        np.power(ahead, np.float32(number / (number + 3)), out=ahead)
        ahead *= improved
        estimate = improved
        yield estimate


def _baseline(denoiser: Denoiser, clean: np.ndarray) -> float:
    """Return the value that stands for no light: a camera's offset, where its noise would vanish."""
    curve = denoiser.noise.curve
    if not curve.gain:
        return 0.0
    darkest = float(np.quantile(blemishes.sample_of(clean), _DARK_QUANTILE))
    return max(min(curve.dark - curve.floor / curve.gain, darkest), 0.0)


def _check_sign(clean: np.ndarray) -> None:
    sample = blemishes.sample_of(clean).astype(float)
    if -sample[sample < 0].sum() > _MOST_NEGATIVE * sample[sample > 0].sum():
        raise ValueError(
            f"The image has clearly negative values, down to {sample.min():.3g}, and light has none. "
            "Add back the offset that was subtracted, or use the Deblur model."
        )


class _Scene:
    """A denoised channel as the iterations take it: light above the baseline, in units of `unit`."""

    def __init__(self, clean: np.ndarray, grid: Grid, psf: np.ndarray, baseline: float, unit: float = 0.0) -> None:
        light = np.maximum(clean - baseline, 0)
        light[blemishes.hot_pixels(clean)] = np.nan
        self.holes = np.isnan(light)
        self.unit = unit or float(np.sum(light, where=~self.holes, dtype=float)) / max(np.sum(~self.holes), 1)
        self.light = (light / (self.unit or 1)).astype(np.float32)
        fill_holes(self.light[None], grid)
        self._padded = padded_for_transforms(self.light)[None]
        self._blur = Blur(psf, replace(grid, shape=self._padded.shape[1:]))
        self._inside = tuple(map(slice, clean.shape))

    def iterations(self) -> Iterator[np.ndarray]:
        return richardson_lucy(self._padded, padded_for_transforms(self.holes)[None], self._blur)

    def sharp(self, estimate: np.ndarray) -> np.ndarray:
        return estimate[0][self._inside]

    def seen(self, estimate: np.ndarray) -> np.ndarray:
        return self._blur.apply(estimate)[0][self._inside]


def _best_iterations(
    denoiser: Denoiser,
    block: np.ndarray,
    clean: np.ndarray,
    grid: Grid,
    psf: np.ndarray,
    baseline: float,
    monitor: Monitor,
) -> int:
    """Follow the estimated risk of the blurred estimate, as `denoising.sure` explains it."""
    scene = _Scene(clean, grid, psf, baseline)
    if not scene.unit:
        return _FEWEST_ITERATIONS
    live = ~scene.holes & (clean != block)
    deviation = np.sqrt(denoiser.noise.curve(np.where(live, clean, baseline)))
    probe = live * draw_probe(block.shape, denoiser.noise.correlations)
    shaken = denoiser.apply((block + PROBE_SIZE * deviation * probe).astype(block.dtype), grid, monitor).values
    scenes = scene, _Scene(shaken, grid, psf, baseline, scene.unit)
    sequences = [one.iterations() for one in scenes]
    measured = (np.where(live, block - baseline, 0) / scene.unit).astype(np.float32)
    weights = (live * scene.unit / deviation).astype(np.float32)

    def misfit_and_passed(plain: np.ndarray, probed: np.ndarray) -> tuple[float, float]:
        misfit = np.sum(np.square(weights * (plain - measured)), dtype=float)
        return float(misfit), float(np.sum(probe * weights * (probed - plain), dtype=float)) / PROBE_SIZE

    risks: list[float] = []
    while len(risks) * _PAST_THE_LEAST_RISK < _MOST_ITERATIONS[grid.ndim]:
        monitor.check()
        misfit, passed = misfit_and_passed(
            *parallel_map(lambda side: scenes[side].seen(next(sequences[side])), range(2))
        )
        risks.append(misfit + 2 * passed)
        if len(risks) > _PATIENCE * np.argmin(risks) + _FEWEST_ITERATIONS:
            break
    misfit, passed = misfit_and_passed(scenes[0].light, scenes[1].light)
    # The right PSF reaches the denoiser's risk or less. Any excess is detail that is too fine for this PSF.
    unexplained = max(min(risks) - (misfit + 2 * passed), 0)
    good_enough = min(risks) + _DISTRUST * unexplained + _NEGLIGIBLE * abs(passed)
    best = 1 + int(np.argmax(np.array(risks) <= good_enough))
    return min(round(_PAST_THE_LEAST_RISK * best), _MOST_ITERATIONS[grid.ndim])


@dataclass(frozen=True, eq=False)
class Deconvolver:
    """Fitted to one channel, it treats every part of that channel alike."""

    denoiser: Denoiser
    #: On the axes of the grid.
    psf: np.ndarray
    baseline: float
    iterations: int

    @classmethod
    def fitted(cls, channel: np.ndarray, grid: Grid, psf: np.ndarray, monitor: Monitor) -> "Deconvolver":
        denoiser = Denoiser.fitted(channel, grid, monitor)
        block = busy_block(channel, _STUDIED_PIXELS[grid.ndim])
        block_grid = replace(grid, shape=block.shape)
        quiet = Stage(monitor, 0, 0)
        clean = denoiser.apply(block, block_grid, quiet).values
        _check_sign(clean)
        if not denoiser.noise.rms:
            return cls(denoiser, psf, 0.0, _MOST_ITERATIONS[grid.ndim])
        baseline = min(_baseline(denoiser, clean), float(denoiser.noise.bins.brightness.min(initial=np.inf)))
        return cls(denoiser, psf, baseline, _best_iterations(denoiser, block, clean, block_grid, psf, baseline, quiet))

    def apply(self, channel: np.ndarray, grid: Grid, monitor: Monitor, strength: float = 1.0) -> Denoised:
        """Run `strength` times as many iterations as were found best."""
        clean, converged, _ = self.denoiser.apply(channel, grid, Stage(monitor, 0, 0.3))
        scene = _Scene(clean, grid, self.psf, self.baseline)
        sharp = scene.light
        if scene.unit:
            count = max(_FEWEST_ITERATIONS, round(strength * self.iterations))
            for number, estimate in enumerate(itertools.islice(scene.iterations(), count)):
                monitor.check()
                monitor.reached(0.3 + 0.7 * number / count)
                sharp = scene.sharp(estimate)
            wanted = np.mean(clean, where=~scene.holes, dtype=float) - self.baseline
            sharp = sharp.astype(channel.dtype) * float(
                max(wanted, 0) / np.mean(sharp, where=~scene.holes, dtype=float)
            )
        result = np.where(scene.holes, np.maximum(channel, 0), self.baseline + sharp.astype(channel.dtype))
        return Denoised(result, converged)

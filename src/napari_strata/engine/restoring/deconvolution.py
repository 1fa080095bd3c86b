"""Deconvolving a channel: denoise it, and run Richardson-Lucy iterations above its baseline.

On raw data they must stop early, before they amplify the noise. Denoised data bears several times as many.
Monte-Carlo SURE picks how many.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..analysis import blemishes
from ..control import Monitor, Stage
from ..denoising.denoiser import Denoised, Denoiser
from ..denoising.mosaic import busy_block
from ..denoising.sure import PROBE_SIZE, draw_probe
from ..grid import Grid
from ..threads import parallel_map
from .haze import FarHaze
from .kernel import Kernel
from .richardson_lucy import Scene

_FEWEST_ITERATIONS = 4
#: In 2D and in 3D. With momentum, they equal some hundreds and some thousands of plain iterations.
_MOST_ITERATIONS = {2: 60, 3: 150}
#: SURE sees only the estimate after blurring. The sharp one has its least error so many times later.
_PAST_THE_LEAST_RISK = 1.6
_PATIENCE = 1.3  # times the best iteration so far
#: The risk is near enough to its minimum within this share of the noise that is left, plus `_distrust`.
_NEGLIGIBLE = 0.02
_ITERATIONS_FOR_THE_BORDERS = 15
_DARK_QUANTILE = 0.001
_READ_NOISE_SHARE = 0.9  # of the variance in the darkest part of a widefield stack
_MOST_NEGATIVE = 0.2  # of the positive part
_STUDIED_PIXELS = {2: 2**16, 3: 2**18}
_LEAST_STUDIED_AREA = 64**2
#: Through the near part of a PSF alone, the risk cannot be followed on a block. Real stacks are at their best by then.
_ITERATIONS_UNDER_FAR_HAZE = 45


def _baseline(denoiser: Denoiser, clean: np.ndarray, kernel: Kernel) -> float:
    """Return the value that stands for no light: a camera's offset, where its noise would vanish."""
    curve, sample = denoiser.noise.curve, blemishes.sample_of(clean)
    if not len(sample):
        return 0.0
    darkest = max(float(denoiser.noise.bins.brightness.min(initial=np.quantile(sample, _DARK_QUANTILE))), 0.0)
    offset = float(np.clip(curve.dark - curve.floor / curve.gain, 0, darkest)) if curve.gain else 0.0
    # Read noise makes that too low. The rest would pass for haze, and draw the light of the sources to the ends.
    is_from_a_camera = kernel.is_ideal or offset > darkest / 3
    if kernel.haze_axis is not None and is_from_a_camera:
        return offset + _READ_NOISE_SHARE * (darkest - offset)
    return offset


def _distrust(kernel: Kernel) -> float:
    """Return how much of the misfit that a PSF cannot explain is left on top, by stopping early.

    Without haze, that misfit is detail which is too fine for the PSF, and would turn into ripples. With haze it is
    the fault of the borders or of aberrations, and the late iterations that gain little are those that clear the haze.
    """
    if kernel.haze_axis is None:
        return 2.0
    return 0.15 if kernel.is_ideal else 0.02


def _with_best_borders(kernel: Kernel, light: np.ndarray, grid: Grid, monitor: Monitor) -> Kernel:
    """Mirror the ends of a stack after all, if that fits better: as for a thick specimen, or a simulated one."""
    unit = _mean(light)
    if kernel.haze_axis is None or kernel.is_ideal or not unit:
        return kernel

    light = light / unit

    def misfit(tried: Kernel) -> float:
        scene = Scene(light, grid, tried)
        seen = scene.seen(scene.after(_ITERATIONS_FOR_THE_BORDERS, monitor))
        return float(np.nansum(np.square(np.sqrt(np.maximum(seen, 0)) - np.sqrt(light))))

    choices = [kernel, replace(kernel, is_open=False)]
    return choices[int(np.argmin(parallel_map(misfit, choices)))]


def _check_sign(clean: np.ndarray) -> None:
    sample = blemishes.sample_of(clean).astype(float)
    if -sample[sample < 0].sum() > _MOST_NEGATIVE * sample[sample > 0].sum():
        raise ValueError(
            f"The image has clearly negative values, down to {sample.min():.3g}, and light has none. "
            "Add back the offset that was subtracted, or use the Deblur model."
        )


def light_of(clean: np.ndarray, baseline: float) -> np.ndarray:
    """Return what lies above the baseline, with NaN for hot pixels."""
    light = np.maximum(clean - baseline, 0)
    light[blemishes.hot_pixels(clean)] = np.nan
    return light


def _mean(light: np.ndarray) -> float:
    known = np.isfinite(light)
    return float(np.sum(light, where=known, dtype=float)) / max(int(np.count_nonzero(known)), 1)


def _studied_block(channel: np.ndarray, haze_axis: int | None) -> np.ndarray:
    """Haze needs the whole depth."""
    pixels = _STUDIED_PIXELS[channel.ndim]
    if haze_axis is None:
        return channel[busy_block(channel, pixels)]
    projection = np.fmax.reduce(channel, haze_axis)
    box = list(busy_block(projection, max(2 * pixels // channel.shape[haze_axis], _LEAST_STUDIED_AREA)))
    box.insert(haze_axis, slice(None))
    return channel[*box]


@dataclass(frozen=True, eq=False)
class Deconvolver:
    """Fitted to one channel, it treats every part of that channel alike."""

    denoiser: Denoiser
    kernel: Kernel
    baseline: float
    iterations: int
    #: Given if `kernel` is only the near part of the PSF.
    far_haze: FarHaze | None = None

    @classmethod
    def fitted(
        cls, channel: np.ndarray, grid: Grid, kernel: Kernel, monitor: Monitor, *, is_near_part: bool = False
    ) -> "Deconvolver":
        denoiser = Denoiser.fitted(channel, grid, monitor)
        block = np.ascontiguousarray(_studied_block(channel, kernel.haze_axis))
        block_grid, quiet = replace(grid, shape=block.shape), Stage(monitor, 0, 0)
        clean = denoiser.apply(block, block_grid, quiet).values
        _check_sign(clean)
        most = _ITERATIONS_UNDER_FAR_HAZE if is_near_part else _MOST_ITERATIONS[grid.ndim]
        baseline = _baseline(denoiser, clean, kernel)
        found = cls(denoiser, _with_best_borders(kernel, light_of(clean, baseline), block_grid, quiet), baseline, most)
        if is_near_part or not denoiser.noise.rms:
            return found
        return replace(found, iterations=found._best_iterations(block, clean, block_grid, quiet))

    def _best_iterations(self, block: np.ndarray, clean: np.ndarray, grid: Grid, monitor: Monitor) -> int:
        """Follow the estimated risk of the blurred estimate, as `denoising.sure` explains it."""
        noise, light = self.denoiser.noise, light_of(clean, self.baseline)
        if not (unit := _mean(light)):
            return _FEWEST_ITERATIONS
        live = np.isfinite(light) & (clean != block)
        deviation = np.sqrt(noise.curve(np.where(live, clean, self.baseline)))
        probe = live * draw_probe(block.shape, noise.correlations)
        shaken = self.denoiser.apply((block + PROBE_SIZE * deviation * probe).astype(block.dtype), grid, monitor)
        lights = light / unit, light_of(shaken.values, self.baseline) / unit
        scenes = [Scene(one, grid, self.kernel) for one in lights]
        sequences = [scene.iterations() for scene in scenes]
        measured = (np.where(live, block - self.baseline, 0) / unit).astype(np.float32)
        weights = (live * unit / deviation).astype(np.float32)

        def risk_and_passed(plain: np.ndarray, probed: np.ndarray) -> tuple[float, float]:
            misfit = np.sum(np.square(weights * (plain - measured)), dtype=float)
            passed = float(np.sum(probe * weights * (probed - plain), dtype=float)) / PROBE_SIZE
            return float(misfit) + 2 * passed, passed

        risk_of_the_denoiser, passed = risk_and_passed(*map(np.nan_to_num, lights))
        risks: list[float] = []
        best = 0
        while (
            len(risks) * _PAST_THE_LEAST_RISK < self.iterations and len(risks) <= _PATIENCE * best + _FEWEST_ITERATIONS
        ):
            monitor.check()
            seen = parallel_map(lambda side: scenes[side].seen(next(sequences[side])), range(2))
            risks.append(risk_and_passed(*seen)[0])
            # The right PSF reaches the denoiser's risk or less. Any excess is what this one cannot explain.
            unexplained = max(min(risks) - risk_of_the_denoiser, 0)
            best = 1 + int(
                np.argmax(
                    np.array(risks) <= min(risks) + _NEGLIGIBLE * abs(passed) + _distrust(self.kernel) * unexplained
                )
            )
        return min(round(_PAST_THE_LEAST_RISK * best), self.iterations)

    def apply(
        self, piece: np.ndarray, grid: Grid, monitor: Monitor, strength: float = 1.0, box: Sequence[slice] | None = None
    ) -> Denoised:
        """Run `strength` times the iterations found best. `box` is where a piece lies that is not the whole channel."""
        clean, converged, _ = self.denoiser.apply(piece, grid, Stage(monitor, 0, 0.3))
        sharp = light = light_of(clean, self.baseline)
        known = np.isfinite(light)
        if unit := _mean(light):
            haze = (
                0.0
                if self.far_haze is None
                else self.far_haze.on(box or tuple(map(slice, [0] * 3, piece.shape))) / np.float32(unit)
            )
            scene = Scene(light / unit, grid, self.kernel, haze)
            count = max(_FEWEST_ITERATIONS, round(strength * self.iterations))
            sharp = scene.sharp(scene.after(count, Stage(monitor, 0.3, 1), strength))
            # Haze moves light between the tiles of a channel, so they share one gain.
            if self.far_haze is not None:
                gain = unit * self.far_haze.gain
            elif box is not None and self.kernel.haze_axis is not None:
                gain = unit * scene.share_seen
            else:
                wanted = max(float(np.mean(clean, where=known, dtype=float)) - self.baseline, 0)
                gain = wanted / np.mean(sharp, where=known, dtype=float)
            sharp = sharp.astype(piece.dtype) * float(gain)
        return Denoised(np.where(known, self.baseline + sharp, np.maximum(piece, 0)), converged)

"""Which levels hold the signal, and which the noise.

The denoiser gives an estimate of the clean image on a sample of each channel and frame, and the levels
are weighed to come nearest to it. For levels that are seen through a blur, the deconvolver gives it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import engine
from ..core.layout import FrameIndex
from ..engine.analysis.noise.model import NoiseModel
from ..engine.control import Monitor
from ..engine.grid import Grid
from ..engine.threads import parallel_map
from .blends import KNOTS, Blend, Equations, Target, nearness, solved, step_gains
from .parts import Parts
from .samples import sample_frame

_FRAMES_FOR_A_LEVEL = 3
_DARKEST_FACTOR = 0.01  # of the mean: a logarithm of less would outweigh all else
_PULL = 1e-3
_NEARLY_ZERO = 1e-4
_ROUNDING_ERRORS = 8


class _Fit(NamedTuple):
    """What `Target` says of one set of gains for all brightnesses."""

    errors: np.ndarray
    equations: Equations
    first_free: int


class _Channel(NamedTuple):
    """What the sample of one channel of one frame shows. Parts run from coarse to fine."""

    noise: NoiseModel
    blend: Blend
    #: None where there is no noise.
    fit: _Fit | None = None
    #: Deblurring an image without negative values must give none.
    floor: float = -np.inf


@dataclass(frozen=True)
class Choice:
    """One level, and one gain for each level, for all channels, frames and brightnesses."""

    level: int
    gains: np.ndarray


def _put_together(parts: np.ndarray, combine: np.ufunc) -> np.ndarray:
    """Return the image, with masked and clipped regions exactly flat again despite the rounding of its parts."""
    image: np.ndarray = combine.reduce(parts, axis=0, dtype=float)
    finite = image[np.isfinite(image)]
    if len(finite):
        rounding = _ROUNDING_ERRORS * np.finfo(parts.dtype).eps * np.quantile(abs(finite), 0.99)
        for value in (finite.min(), finite.max(), 0.0):
            image[abs(image - value) <= rounding] = value
    return image


class Denoising:
    """Studies each frame of a result when it is first needed."""

    def __init__(self, result: Parts) -> None:
        self._result = result
        self._frames: dict[FrameIndex, list[_Channel]] = {}

    def _coarse_to_fine(self, layers: Any, residual: Any) -> list[Any]:
        """Return the parts that a denoised image is made of."""
        return list(layers) if self._result.model.coarse_to_fine() else [residual, *layers[::-1]]

    def _estimated(self, parts: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray, NoiseModel]:
        """Return the image, an estimate of what the levels should add up to, and the noise."""
        model, monitor = self._result.model, Monitor()
        if not model.blurs:
            image = _put_together(parts, model.combine)
            placement = engine.Placement.whole(grid)
            noise = engine.estimate_noise(image, grid, placement=placement)
            denoiser = engine.Denoiser.for_noise(noise, image, placement, monitor)
            return image, denoiser.apply(image, grid, monitor).values, denoiser.noise
        kernel = model.kernel(self._result.layout)
        sharp = parts[:-1].sum(axis=0, dtype=float, keepdims=True)
        engine.fill_holes(sharp, grid)
        image = engine.Blur(kernel, grid).apply(sharp)[0] + parts[-1]
        # Layers may be negative, and light is not.
        lift = -min(np.min(image, where=np.isfinite(image), initial=0), 0)
        deconvolver = engine.Deconvolver.fitted(image + lift, grid, engine.Kernel(kernel), monitor)
        return image, deconvolver.apply(image + lift, grid, monitor).values - lift, deconvolver.denoiser.noise

    def _study(self, parts: np.ndarray, grid: Grid) -> _Channel:
        image, estimate, noise = self._estimated(parts, grid)
        candidates = np.array(self._coarse_to_fine(parts[:-1], parts[-1]), float)
        if not noise.rms:
            return _Channel(noise, Blend.even(np.ones(len(candidates))))
        live = np.isfinite(image)
        live[engine.hot_pixels(image)] = False
        if self._result.model.combine is np.multiply:
            floor = _DARKEST_FACTOR * abs(estimate[live].mean())
            live = live & (estimate > floor) if np.any(estimate[live] > floor) else live
            image, estimate = (np.log(np.maximum(values, floor)) for values in (image, estimate))
            candidates = np.log(candidates)
        # Through a blur, the estimate differs from the image by its sharpness too, which is no noise.
        taken_out = noise.rms if self._result.model.blurs else np.sqrt(np.mean(np.square(image - estimate)[live]))
        target = Target(candidates[:, live], estimate[live], float(taken_out))
        fit = _Fit(target.errors, target.equations(), target.first_free)
        is_light = self._result.model.blurs and image[live].min() >= -_NEARLY_ZERO * np.ptp(image[live])
        return _Channel(noise, target.blend(), fit, 0.0 if is_light else -np.inf)

    def _channels(self, indices: list[FrameIndex]) -> list[_Channel]:
        def study_frame(index: FrameIndex) -> None:
            parts, grid = sample_frame(self._result, index)
            self._frames[index] = parallel_map(lambda channel: self._study(channel, grid), list(parts.swapaxes(0, 1)))

        parallel_map(study_frame, [index for index in indices if index not in self._frames])
        return [channel for index in indices for channel in self._frames[index]]

    def _typical_frames(self) -> list[FrameIndex]:
        indices = self._result.layout.frame_indices()
        count = min(len(indices), _FRAMES_FOR_A_LEVEL)
        return [indices[(2 * number + 1) * len(indices) // (2 * count)] for number in range(count)]

    def noises(self) -> list[NoiseModel]:
        """Return the noise of each channel of one frame."""
        return [channel.noise for channel in self._channels(self._typical_frames()[:1])]

    @cached_property
    def choice(self) -> Choice:
        model = self._result.model
        channels = self._channels(self._typical_frames())
        count = len(channels[0].blend.guide_gains)
        best, gains = count - 1, np.ones(count)
        if fits := [channel.fit for channel in channels if channel.fit is not None]:
            errors = np.sum([fit.errors for fit in fits], axis=0)
            gram = np.sum([fit.equations.gram for fit in fits], axis=0)
            equations = Equations(gram, np.sum([fit.equations.moments for fit in fits], axis=0))
            best = int(np.argmin(errors))
            first_free = min(fit.first_free for fit in fits)
            gains = solved(equations, step_gains(count, best), first_free, _PULL * errors[best])
        if model.coarse_to_fine():
            return Choice(best, gains)
        # The picture at level j is the residual and all layers after j.
        return Choice(max(count - 2 - best, 0), gains[:0:-1])

    def _on_image_axes(self, values: list[np.ndarray]) -> np.ndarray:
        """Shape a value for each frame and channel so that it broadcasts against the image. Its own axes go first."""
        layout = self._result.layout
        axes = [*layout.batch_axes, *([] if layout.channel_axis is None else [layout.channel_axis])]
        table = np.array(values, self._result.layers.dtype)
        own_shape = table.shape[1:]
        table = table.reshape(*(layout.shape[axis] for axis in axes), -1).transpose(len(axes), *np.argsort(axes))
        return table.reshape(*own_shape, *(size if axis in axes else 1 for axis, size in enumerate(layout.shape)))

    def image(self) -> Any:
        """Return the blend with the gains of each frame, channel and brightness. It is lazy if the result is."""
        result = self._result
        channels = self._channels(result.layout.frame_indices())
        blends = [channel.blend for channel in channels]
        blend = Blend(*(self._on_image_axes(list(field)) for field in zip(*blends, strict=True)))
        parts = self._coarse_to_fine(result.layers, result.residual)

        def weighed(gains: np.ndarray) -> Any:
            total = 0
            for level, (gain, part) in enumerate(zip(gains, parts, strict=True)):
                if gain.any():
                    part = part if result.texture is None else part + result.texture[level]
                    total = total + gain * (part if result.model.combine is np.add else np.log(part))
            return total

        shares = nearness(weighed(blend.guide_gains), blend.knots)
        total = sum(shares[knot] * (weighed(blend.gains[knot]) + blend.constants[knot]) for knot in range(len(KNOTS)))
        if result.model.blurs:
            return np.maximum(total, self._on_image_axes([np.array(channel.floor) for channel in channels]))
        return total if result.model.combine is np.add else np.exp(total)

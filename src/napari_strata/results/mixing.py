"""Gains for the levels of a result, the presets that choose them, and their weighted sum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .parts import Parts

PRESETS = ("denoise", "background", "band", "enhance")

_BACKGROUND_SHARE = 1 / 8  # of the image's side
_ENHANCED = 2.0
_NEAR_ENOUGH = 0.02
_LABEL_ROUNDING = 0.005
_SIZE_COUNTS = {"background": (0, 1), "band": (2,)}


def _checked(name: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
    try:
        gains = np.array(np.broadcast_to(np.array(values, float), shape))
    except (TypeError, ValueError):
        wanted = f"one number for each of the {shape[0]} levels" if shape else "a number"
        raise ValueError(f"{name} must be {wanted}, not {values!r}.") from None
    if not np.isfinite(gains).all():
        raise ValueError(f"{name} must be finite, not {values!r}.")
    return gains


@dataclass(frozen=True, eq=False)
class Gains:
    """A gain per level, a further one on each level's texture, and one on the residual."""

    levels: np.ndarray
    texture: np.ndarray
    residual: float
    #: What the user should know of a preset, if anything.
    note: str = ""

    @classmethod
    def checked(cls, count: int, levels: Any, texture: Any = 1.0, residual: Any = 0.0) -> "Gains":
        if np.ndim(levels) == 1 and len(levels) != count:
            raise ValueError(f"gains must be one number for each of the {count} levels, not {len(levels)}.")
        return cls(
            _checked("gains", levels, (count,)),
            _checked("texture", texture, (count,)),
            float(_checked("residual", residual, ())),
        )

    def apply(self, combine: np.ufunc, layers: Any, texture: Any, residual: Any) -> Any:
        """Weigh the parts, which may be lazy. Where they are factors, the gains are exponents."""
        if combine is np.add and isinstance(layers, np.ndarray) and texture is None:
            return np.einsum("l,l...->...", self.levels.astype(layers.dtype), layers) + self.residual * residual
        pairs = list(zip(self.levels, layers, strict=True))
        if texture is not None:
            pairs += zip(self.levels * self.texture, texture, strict=True)
        terms = [(float(gain), part) for gain, part in pairs if gain]
        if combine is np.add:
            return sum((gain * part for gain, part in terms), self.residual * residual)
        ones_with_holes = 0 * residual + 1
        start = np.sign(residual) * abs(residual) ** self.residual if self.residual else ones_with_holes
        return math.prod((part**gain for gain, part in terms), start=start)


def level_sizes(result: Parts) -> np.ndarray:
    """Return the diameter that each level is labelled with. A flat layer counts as endless."""
    sizes = [math.sqrt(math.prod(r.size_range)) if r.size_range else r.feature_size for r in result.reports]
    return np.where(np.isnan(sizes), np.inf, sizes)


def preset(result: Parts, name: str, sizes: Sequence[float], signal: Callable[[], np.ndarray]) -> Gains:
    """Return the gains of a preset. `signal` gives those that leave out the noise."""
    if name not in PRESETS:
        raise ValueError(f"The preset must be one of {', '.join(PRESETS)}, not {name!r}.")
    if len(sizes) not in _SIZE_COUNTS.get(name, (0,)):
        raise ValueError('"band" takes two sizes, "background" one or none, and the other presets none.')
    count = len(result.reports)
    background_size = _BACKGROUND_SHARE * result.layout.grid.extent * result.layout.pixel_size
    if name == "denoise":
        return Gains.checked(count, signal(), residual=0 if result.model.coarse_to_fine() else 1)
    if name == "enhance":
        fine_signal = signal() * (level_sizes(result) < background_size / 2)
        return Gains.checked(count, 1 + (_ENHANCED - 1) * fine_signal, residual=1)
    if name == "band":
        return _noting_the_cut(result, _band(result, min(sizes), max(sizes)), sorted(sizes), "Keep sizes")
    if not len(sizes):
        return _without_background(result, background_size)
    return _noting_the_cut(result, _without_background(result, sizes[0]), sizes, "Remove background")


def _without_background(result: Parts, size: float) -> Gains:
    """What is coarser than a level of background is background too, and so is the mean."""
    diameters = level_sizes(result)
    if not result.model.coarse_to_fine():
        return Gains.checked(len(diameters), np.maximum.accumulate(diameters) <= size, residual=0)
    kept = np.maximum.accumulate(diameters[::-1])[::-1] <= size
    kept[0] = False
    return Gains.checked(len(diameters), kept, residual=1)


def _band(result: Parts, smallest: float, largest: float) -> Gains:
    diameters = level_sizes(result)
    # Labels are rounded, and one that is typed as it stands must find its level.
    low, high = (1 - _LABEL_ROUNDING) * smallest, (1 + _LABEL_ROUNDING) * largest
    kept = (low <= diameters) & (diameters <= high)
    if not kept.any():
        ranges = np.array([report.size_range or (np.nan, np.nan) for report in result.reports])
        kept = (ranges[:, 0] <= high) & (high < ranges[:, 1])
    if not kept.any():
        listed = ", ".join(f"{size:.3g}" for size in diameters)
        raise ValueError(f"No level has a size from {smallest:g} to {largest:g}. The sizes are {listed}.")
    return Gains.checked(len(diameters), kept)


def _size_bounds(result: Parts, kept: np.ndarray) -> tuple[float, float]:
    """Return the least and the largest size in some levels."""
    ranges = [
        report.size_range or (size, size) for report, size in zip(result.reports, level_sizes(result), strict=True)
    ]
    chosen = np.array(ranges)[kept > 0]
    return float(chosen.min(initial=np.inf)), float(chosen.max(initial=0))


def _noting_the_cut(result: Parts, gains: Gains, typed: Sequence[float], job: str) -> Gains:
    """Say so if the levels end at other sizes than those that were typed: the largest, or both."""
    actual = _size_bounds(result, gains.levels)[-len(typed) :]
    if np.allclose(actual, typed, rtol=_NEAR_ENOUGH):
        return gains
    wanted, got = (" and ".join(f"{size:.3g}" for size in sizes) for sizes in (typed, actual))
    return replace(gains, note=f"A mix keeps whole levels, so it cuts at {got}, not at {wanted}. {job} cuts exactly.")

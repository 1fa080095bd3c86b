"""Gains for the levels of a result, the presets that choose them, and their weighted sum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .parts import Parts

PRESETS = ("denoise", "background", "band", "enhance")

_BACKGROUND_SHARE = 1 / 8  # of the image's side
_ENHANCED = 2.0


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
        textures = () if texture is None else zip(self.levels * self.texture, texture, strict=True)
        terms = [(float(gain), part) for gain, part in (*zip(self.levels, layers, strict=True), *textures) if gain]
        if combine is np.multiply:
            total = np.sign(residual) * abs(residual) ** self.residual if self.residual else 0 * residual + 1
            return math.prod((part**gain for gain, part in terms), start=total)
        if isinstance(layers, np.ndarray) and texture is None:
            return np.einsum("l,l...->...", self.levels.astype(layers.dtype), layers) + self.residual * residual
        return sum((gain * part for gain, part in terms), self.residual * residual)


def level_sizes(result: Parts) -> np.ndarray:
    """Return the diameter that each level is labelled with. A flat layer counts as endless."""
    sizes = [math.sqrt(math.prod(r.size_range)) if r.size_range else r.feature_size for r in result.reports]
    return np.where(np.isnan(sizes), np.inf, sizes)


def preset(result: Parts, name: str, sizes: Sequence[float], signal: Callable[[], np.ndarray]) -> Gains:
    """Return the gains of a preset. `signal` gives those that leave out the noise."""
    count, diameters, refines = len(result.reports), level_sizes(result), result.model.coarse_to_fine()
    largest = _BACKGROUND_SHARE * result.layout.grid.extent * result.layout.pixel_size
    if name not in PRESETS:
        raise ValueError(f"The preset must be one of {', '.join(PRESETS)}, not {name!r}.")
    if len(sizes) not in {"background": (0, 1), "band": (2,)}.get(name, (0,)):
        raise ValueError('"band" takes two sizes, "background" one or none, and the other presets none.')
    if name == "denoise":
        return Gains.checked(count, signal(), residual=not refines)
    if name == "enhance":
        return Gains.checked(count, 1 + (_ENHANCED - 1) * signal() * (diameters < largest / 2), residual=1)
    if name == "background":
        from_fine = slice(None, None, -1 if refines else 1)  # what is coarser than background is background too
        kept = np.maximum.accumulate(diameters[from_fine])[from_fine] <= (sizes[0] if len(sizes) else largest)
        kept[0] &= not refines  # layer 0 holds the mean
        return Gains.checked(count, kept, residual=refines)
    if not (kept := (min(sizes) <= diameters) & (diameters <= max(sizes))).any():
        listed = ", ".join(f"{size:.3g}" for size in diameters)
        raise ValueError(f"No level has a size from {min(sizes):g} to {max(sizes):g}. The sizes are {listed}.")
    return Gains.checked(count, kept)

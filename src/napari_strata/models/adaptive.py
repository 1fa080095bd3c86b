"""The (BV, L2) hierarchy on a quadtree whose quiet boxes drop out."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import engine
from ..core.parameters import parameter
from ..engine.control import Certificate
from ..engine.grid import Grid
from .base import Step, Task
from .bvl2 import BVL2

_SMALLEST_BOX = 16
_INVISIBLE = 0.005  # of the range
_SPENT = 0.02  # the share of the residual under which the active boxes no longer matter


def box_shape(grid: Grid, level: float) -> tuple[int, ...]:
    """Return the sides, in pixels, of a level's boxes: powers of two, about equal in length."""
    length = max(2.0 ** (math.ceil(math.log2(grid.extent)) - level), _SMALLEST_BOX)
    return tuple(2 ** max(0, math.ceil(math.log2(length / step))) for step in grid.spacing)


def _box_means(values: np.ndarray, box: tuple[int, ...]) -> np.ndarray:
    """Give each pixel the mean over its box."""
    counts = [np.diff([*range(0, size, side), size]) for size, side in zip(values.shape, box, strict=True)]
    for axis, count in enumerate(counts):
        sums = np.add.reduceat(values, count.cumsum() - count, axis, dtype=np.float64)
        values = sums / count.reshape(-1, *[1] * (values.ndim - axis - 1))
    for axis, count in enumerate(counts):
        values = values.repeat(count, axis)
    return values


def _would_show(remainder: np.ndarray, box: tuple[int, ...], image: np.ndarray) -> np.ndarray:
    """Find the boxes whose brightness is still so far off that, if finished, they would stand out."""
    spread = min(float(np.ptp(image)), 10 * math.sqrt(engine.variance_sum(image) / image.size))
    return np.any([abs(_box_means(channel, box)) > _INVISIBLE * spread for channel in remainder], axis=0)


def _rectangles(active: np.ndarray, box: tuple[int, ...], margins: list[int]) -> list[tuple[slice, ...]]:
    """Cover the active boxes with rectangles that, margins included, do not overlap."""
    import scipy.ndimage

    covered = active[tuple(slice(None, None, side) for side in box)].copy()
    while True:
        groups = scipy.ndimage.find_objects(scipy.ndimage.label(covered, np.ones((3,) * active.ndim))[0])
        if all(covered[group].all() for group in groups):
            break
        for group in groups:
            covered[group] = True
    return [
        tuple(
            slice(max(0, s.start * side - m), s.stop * side + m) for s, side, m in zip(group, box, margins, strict=True)
        )
        for group in groups
    ]


def _window(active: np.ndarray, margins: list[int]) -> np.ndarray:
    """Return 1 on the active pixels, fading to 0 over the margins."""
    import scipy.ndimage

    sizes = [margin // 2 * 2 + 1 for margin in margins]
    return scipy.ndimage.uniform_filter(scipy.ndimage.maximum_filter(active, sizes), sizes, np.float32)


@dataclass(frozen=True)
class AdaptiveBVL2(BVL2):
    """`BVL2`, only where there is something left to find.

    After each level, a box whose measure per pixel is under `threshold` times the image's is
    finished, once its mean brightness is right too. The others split, down to 16 pixels.
    The next level is solved on rectangles around
    the active boxes, and fades out over 8 pixels beyond them. ``result.depth`` holds the number of
    levels that each pixel got.

    References
    ----------
    Tadmor, Nezzar and Vese (2004), section 4.4.
    """

    name = "adaptive"
    title = "Skip flat regions (adaptive BV, L²)"
    summary = "Scale layers that go on only where there is detail left. Faster on mostly empty images."
    has_depth = True

    criterion: str = parameter(
        "choice", "energy", "Criterion",
        "What keeps a box active: its share of the level's energy, or the variation of its residual.",
        choices=("energy", "variation"),
    )  # fmt: skip
    threshold: float = parameter(
        "number", 0.2, "Threshold",
        "A box is finished when it has less than this fraction of the image's average. Higher skips more.",
        at_least=0, below=1,
    )  # fmt: skip

    @classmethod
    def can_estimate_risk(cls) -> bool:
        return True

    def step(self, task: Task) -> Step:
        assert task.depth is not None
        grid, active = task.grid, task.depth[0] > task.level
        box, margins = box_shape(grid, task.level), [side // 2 for side in box_shape(grid, math.inf)]
        layer, certificates = np.zeros_like(task.remainder), []
        control = task.control if active.all() else task.control.relayed(sketches=False)
        for rectangle in _rectangles(active, box, margins):
            part = task.remainder[:, *rectangle]
            found, certificate = engine.solve_rof(part, replace(grid, shape=part.shape[1:]), task.lam, control)
            layer[:, *rectangle] = found if active[rectangle].all() else found * _window(active[rectangle], margins)
            certificates.append(certificate)
        remainder = task.remainder - layer
        if self.criterion == "variation":
            measure = engine.slopes(remainder, grid)[0]
        else:
            measure = engine.slopes(layer, grid)[0] + np.einsum("c...,c...->...", task.lam * remainder, remainder)
        active &= (_box_means(measure, box) >= self.threshold * measure.mean(dtype=np.float64)) | _would_show(
            remainder, box, task.original()
        )
        last = engine.sum_of_squares(remainder * active) <= _SPENT * engine.sum_of_squares(remainder)
        certificate = Certificate.joint(certificates or [Certificate({"tv": 0.0, "fidelity": 0.0}, 0.0)])
        return Step(layer, remainder, certificate, depth=task.depth + active, last=last)

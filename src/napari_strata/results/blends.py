"""The blend of one channel's levels that comes nearest to an estimate of its clean image.

Parts are in the order coarse to fine. Factors are taken as their logarithms, so that they add up too.
"""

from typing import Any, NamedTuple

import numpy as np

#: The brightnesses at which gains are fitted, as quantiles. Between them, gains are interpolated.
KNOTS = (0.1, 0.6, 0.97)

_SURELY_SIGNAL = 3.0  # a part keeps the gain 1 if omitting it would cost this many times the noise
_MOST_GAIN = 1.5
_PULL = 1e-3  # towards the gains of the best picture, as a share of its error
_FEWEST_PIXELS = 2000  # for gains that differ by brightness


class Equations(NamedTuple):
    """The squared error of the gains g is ``g @ gram @ g - 2 * g @ moments``, and a constant."""

    gram: np.ndarray
    moments: np.ndarray


class Blend(NamedTuple):
    #: Those of the picture by which a pixel's brightness is judged.
    guide_gains: np.ndarray
    knots: np.ndarray
    #: For each knot, a gain for each part, and a constant to add.
    gains: np.ndarray
    constants: np.ndarray

    @classmethod
    def even(cls, gains: np.ndarray) -> "Blend":
        return cls(gains, np.arange(len(KNOTS), dtype=float), np.tile(gains, (len(KNOTS), 1)), np.zeros(len(KNOTS)))


def nearness(brightness: Any, knots: Any) -> list[Any]:
    """Return the weights that interpolate linearly between the knots. The arrays may be lazy."""
    dark, middle, bright = knots
    darkness = np.clip((middle - brightness) / (middle - dark), 0, 1)
    lightness = np.clip((brightness - middle) / (bright - middle), 0, 1)
    return [darkness, 1 - darkness - lightness, lightness]


def step_gains(count: int, last_kept: int) -> np.ndarray:
    return (np.arange(count) <= last_kept).astype(float)


def solved(equations: Equations, start: np.ndarray, first_free: int, pull: float) -> np.ndarray:
    """Return the best gains, with those before `first_free` as they are in `start`."""
    import scipy.optimize

    gram, moments = equations
    gains = start.copy()
    if first_free < len(start):
        free = slice(first_free, None)
        slope = (moments - gram @ start)[free]
        ridge = max(pull, 1e-10 * gram[free, free].trace(), np.finfo(float).tiny)
        root = np.linalg.cholesky(gram[free, free] / ridge + np.eye(len(slope))).T
        bounds = -start[free], _MOST_GAIN - start[free]
        gains[free] += scipy.optimize.lsq_linear(root, np.linalg.solve(root.T, slope / ridge), bounds, "bvls").x
    return gains


class Target:
    """The parts of a channel and its estimate, as rows of pixels in units of the noise that the estimate takes out."""

    def __init__(self, parts: np.ndarray, estimate: np.ndarray, noise: float) -> None:
        self._unit = noise or 1.0
        self._offset = float(parts[0].mean())
        self._parts = parts / self._unit
        self._parts[0] -= self._offset / self._unit
        self._estimate = (estimate - self._offset) / self._unit
        pictures = np.cumsum(self._parts, axis=0)
        #: The mean squared error of the picture up to each part.
        self.errors = np.mean(np.square(pictures - self._estimate), axis=1)
        self.best = int(np.argmin(self.errors))
        self._guide = pictures[self.best]
        too_coarse = int(np.count_nonzero(self.errors[: self.best] > _SURELY_SIGNAL**2))
        self.first_free = 1 + too_coarse

    def equations(self, weights: np.ndarray | None = None) -> Equations:
        """Return those for the weighted mean of the squared error, about its mean."""
        weights = np.full(len(self._estimate), 1.0) if weights is None else weights
        weights = weights / weights.sum()
        parts = self._parts - np.einsum("pn,n->p", self._parts, weights)[:, None]
        weighted = parts * weights
        return Equations(np.einsum("pn,qn->pq", weighted, parts), np.einsum("pn,n->p", weighted, self._estimate))

    def blend(self) -> Blend:
        """Noise grows with the brightness, so that dark regions keep finer levels than bright ones."""
        start = step_gains(len(self._parts), self.best)
        knots = np.quantile(self._guide, KNOTS)
        if len(self._guide) < _FEWEST_PIXELS or np.any(np.diff(knots) < 1e-3):
            knots, shares = np.arange(len(KNOTS)), [np.ones(len(self._guide))] * len(KNOTS)
        else:
            shares = nearness(self._guide, knots)
        pull = _PULL * self.errors[self.best]
        gains = np.array([solved(self.equations(share), start, self.first_free, pull) for share in shares])
        misses = self._estimate - np.einsum("kp,pn->kn", gains, self._parts)
        constants = np.average(misses, axis=1, weights=shares)
        return Blend(start, self._offset + self._unit * knots, gains, self._unit * constants)

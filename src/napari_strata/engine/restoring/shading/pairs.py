"""Fitting a smooth field so that flat spots near each other become alike.

Two flat spots of one material differ by the field alone. The fit minimises Rényi's quadratic entropy of the
corrected brightness, as Mangin (2000) and Likar et al. (2001) minimise Shannon's, but only over pairs of spots that
are near each other. So it assumes no number of tissues, and does not draw the neck towards the brain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.ndimage as ndi
import scipy.optimize

from ...control import Monitor
from ...grid import Grid
from .smooth_fields import SmoothFields

#: The difference of logarithms up to which two spots are of one material.
SAME_MATERIAL = 0.04

_DRAWS_A_PAIR = 8  # as most partners are refused
#: In pixels, and as a share of the specimen's side. Any wider, and thin tissues at the rim have no flat spot left.
_LEAST_SMOOTHING, _SMOOTHING = 0.4, 0.003
#: Regions of this share of the side get about as many spots each, unless they are far rougher than the average.
_REGION, _TOO_ROUGH = 0.15, 0.3
#: Those of the entropy's kernel, about `SAME_MATERIAL`. It starts wide, to find strong fields.
_KERNEL_WIDTHS = (0.07, 0.05, 0.03, 0.03)
_ITERATIONS = 25
#: A field whose logarithm has a smaller deviation may be the specimen's own, so the prior narrows to it.
#: The anatomy of an even brain template passes for a field of 0.03, and real heads have one of about 0.1.
_SURE_DEVIATION, _LEAST_DEVIATION = 0.08, 0.01


class Sampling(NamedTuple):
    pairs: int
    #: The least and the most, as shares of the specimen's longest side.
    distances: tuple[float, float]
    #: Of the pixels. Rougher ones are drawn ever less often, as materials mix in them.
    flat_share: float
    #: A spot whose logarithm has a smaller deviation counts as no flatter.
    flat_deviation: float = SAME_MATERIAL / 8
    #: Whether to draw from all regions alike. Many frames cover them all anyway.
    spread_out: bool = True


class Pairs(NamedTuple):
    """Each array has a row for the first spots, and one for the second."""

    places: np.ndarray
    brightness: np.ndarray

    @classmethod
    def joined(cls, several: Sequence["Pairs"]) -> "Pairs":
        return cls(*(np.concatenate(arrays, axis=1) for arrays in zip(*several, strict=True)))

    @property
    def differences(self) -> np.ndarray:
        """Those of the logarithms."""
        return np.log(self.brightness[0] / self.brightness[1])


class Estimate(NamedTuple):
    #: That of the field, on a coarse grid over the image.
    logarithm: np.ndarray
    #: The share of it that the image supports.
    share: float

    @classmethod
    def even(cls, grid: Grid) -> "Estimate":
        return cls(np.zeros((1,) * grid.ndim), 1.0)


def specimen_side(mask: np.ndarray, grid: Grid) -> float:
    return float(np.max((np.ptp(np.argwhere(mask), axis=0) + 1) * grid.spacing))


def _drawn_places(flatness: np.ndarray, grid: Grid, side: float, sampling: Sampling, seed: int) -> np.ndarray:
    """Draw both spots of each pair in proportion to their flatness."""
    distances, draws = sampling.distances, _DRAWS_A_PAIR * sampling.pairs
    random = np.random.default_rng(seed)
    places = np.argwhere(flatness > 0)
    chances = flatness[*places.T].astype(float)
    first = places[random.choice(len(places), draws, p=chances / chances.sum())]
    lengths = np.exp(random.uniform(np.log(distances[0]), np.log(distances[1]), draws))
    # Along an axis of a few slices, a partner can only be as far as they go.
    reach = np.minimum(side / np.array(grid.spacing), 2 * (np.array(grid.shape) - 1))
    directions = random.normal(size=first.shape)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    second = np.rint(first + directions * lengths[:, None] * reach).astype(int)
    rows = np.flatnonzero(np.all((second >= 0) & (second < grid.shape), axis=1))
    rows = rows[random.random(len(rows)) < flatness[*second[rows].T] / np.quantile(chances, 0.9)]
    return np.stack([first[rows], second[rows]])[:, : sampling.pairs]


def _spread_out(flatness: np.ndarray, mask: np.ndarray, grid: Grid, side: float) -> np.ndarray:
    """Otherwise one large flat organ gets all spots, and the field is unknown everywhere else."""
    region = np.maximum(_REGION * side / np.array(grid.spacing), 1).astype(int)
    mean_nearby = ndi.uniform_filter(flatness, region) / np.maximum(ndi.uniform_filter(1.0 * mask, region), 1e-6)
    return flatness / (mean_nearby + _TOO_ROUGH * flatness[mask].mean())


def flat_pairs(
    image: np.ndarray, mask: np.ndarray, grid: Grid, side: float, sampling: Sampling, seed: int = 0
) -> Pairs:
    widths = max(_LEAST_SMOOTHING * min(grid.spacing), _SMOOTHING * side) / np.array(grid.spacing)
    logarithm = ndi.gaussian_filter(np.log(np.maximum(image, 1e-3 * image[mask].mean())), widths)
    window = np.maximum(1.3 * widths, 0.5)
    variance = np.maximum(ndi.gaussian_filter(logarithm**2, window) - ndi.gaussian_filter(logarithm, window) ** 2, 0)
    flat_enough = max(float(np.quantile(variance[mask], sampling.flat_share)), sampling.flat_deviation**2)
    flatness = mask / (1 + variance / flat_enough) ** 3
    if sampling.spread_out:
        flatness = _spread_out(flatness, mask, grid, side)
    places = _drawn_places(flatness, grid, side, sampling, seed)
    return Pairs(places, np.exp([logarithm[*spots.T] for spots in places]))


def fitted_field(
    pairs: Pairs, fields: SmoothFields, stiffness: float, offsets: tuple[float, float], monitor: Monitor
) -> tuple[np.ndarray, float]:
    """Return the field's logarithm on the knots, and the offset under the light, which lies between `offsets`."""
    if not pairs.brightness.size:
        return np.zeros(fields.shape), offsets[0]
    first, second = (fields.knot_of(spots) for spots in pairs.places)
    mean = pairs.brightness.mean(axis=0)
    unit = float(np.median(mean))

    def energy(unknowns: np.ndarray, width: float, prior_weight: float) -> tuple[float, np.ndarray]:
        monitor.check()
        coefficients, offset = unknowns[:-1], unknowns[-1] * unit
        field = fields.field(coefficients).ravel()
        root_ratio = np.exp(np.clip(field[first] - field[second], -10, 10) / 2)
        one, other = (pairs.brightness[0] - offset) / root_ratio, (pairs.brightness[1] - offset) * root_ratio
        misses = (one - other) / (mean * width)
        likeness = np.exp(-(misses**2) / 2) + 1e-30
        pull = likeness * misses / (likeness.sum() * mean * width)
        by_ratio = pull * (one + other) / 2
        by_field = np.bincount(second, by_ratio, field.size) - np.bincount(first, by_ratio, field.size)
        by_offset = unit * np.sum(pull * (root_ratio - 1 / root_ratio))
        value = prior_weight * np.sum(coefficients**2) / 2 - np.log(likeness.sum())
        return value, np.append(fields.adjoint(by_field) + prior_weight * coefficients, by_offset)

    unknowns = np.append(np.zeros(fields.count), offsets[0] / unit)
    bounds = [(None, None)] * fields.count + [(offsets[0] / unit, offsets[1] / unit)]
    prior_weight = stiffness
    for width in _KERNEL_WIDTHS:
        unknowns = scipy.optimize.minimize(
            energy, unknowns, (width, prior_weight), "L-BFGS-B", True, bounds=bounds, options={"maxiter": _ITERATIONS}
        ).x
        variance = fields.field(unknowns[:-1]).ravel()[first].var() + _LEAST_DEVIATION**2
        prior_weight = stiffness * max(1, _SURE_DEVIATION**2 / variance)
    return fields.field(unknowns[:-1]), float(unknowns[-1] * unit)

"""The flat field of a microscope, estimated from one picture whose content may differ from place to place.

Two flat spots of one material differ by the field alone. So a polynomial is fitted to the differences
of many pairs, near ones first, with Geman-McClure weights against pairs of two materials.
A Gaussian mixture refines it. Optics dim the rim, so a dome needs less evidence than any other shape.
"""

import itertools
import math

import numpy as np
import scipy.ndimage as ndi

from ...control import Monitor
from ...grid import Grid
from .mixture import GaussianMixture
from .pairs import draw_pairs

_DEGREE = 4
_KNOTS = 48
_LEAST_SMOOTHING, _MOST_SMOOTHING = 0.7, 0.02  # in pixels, and as a share of the longest side
_CALM_SHARE, _CALM = 0.25, 0.015  # smooth until this share of the pixels has a relative noise this low
_DIMMEST = 0.03  # of the mean of the brighter pixels
_PAIRS, _DRAWS_A_PAIR, _SAMPLES = 20_000, 6, 12_000
_PAIRS_A_PIXEL = 4
_DISTANCES = (0.05, 0.1, 0.17, 0.3, 0.5)  # of the longest side: the least, and the most in each stage
_SAME_MATERIAL = 0.04  # a difference of logarithms
_STEPS_A_STAGE, _MIXTURE_STEPS = 5, 10
_COMPONENTS, _LEAST_WIDTH = 6, 0.02
_PAIR_STIFFNESS, _MIXTURE_STIFFNESS = 1e-3, 0.03
_TILT_STIFFNESS, _DOME_STIFFNESS, _OTHER_SHAPES = 3.0, 0.5, 4.0
_USUAL_CURVATURE = 0.03  # the deviation of the field about a plane that is expected before any is seen


class _Polynomials:
    """Legendre's, on the box about the mask."""

    def __init__(self, places: np.ndarray, grid: Grid) -> None:
        self._spacing = np.array(grid.spacing)
        self._centre = (places.min(axis=0) + places.max(axis=0)) / 2
        self.side = float(np.max((np.ptp(places, axis=0) + 1) * self._spacing))
        highest = np.minimum(_DEGREE, np.ptp(places, axis=0))
        powers = np.array(list(itertools.product(*(range(top + 1) for top in highest))))
        self._powers = powers[powers.sum(axis=1) <= _DEGREE]
        self.degrees = self._powers.sum(axis=1)
        # An axis of a few slices has no rim.
        is_long = np.ptp(places, axis=0) * self._spacing >= self.side / 3
        is_square = (self.degrees == 2) & (self._powers[:, is_long] == 2).any(axis=1)
        #: The coefficients of a round dome, of length 1.
        self.dome = is_square / -np.sqrt(max(is_square.sum(), 1))

    def at(self, places: np.ndarray) -> np.ndarray:
        """Return a row for each place."""
        scaled = np.clip(2 * (places - self._centre) * self._spacing / self.side, -1, 1)
        tables = np.polynomial.legendre.legvander(scaled.T, _DEGREE)
        return np.prod([table[:, powers] for table, powers in zip(tables, self._powers.T, strict=True)], axis=0)


def _fitted(design: np.ndarray, values: np.ndarray, weights: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """`penalties` is the matrix of a quadratic form of the coefficients."""
    weighted = design.T * (weights / weights.sum())
    return np.linalg.solve(weighted @ design + penalties + 1e-9 * np.eye(len(penalties)), weighted @ values)


def smoothing_for(image: np.ndarray) -> float:
    """Return the least width at which the calmer pixels show their material, and not its noise."""
    width = _LEAST_SMOOTHING
    while width < _MOST_SMOOTHING * max(image.shape):
        fine, coarse = ndi.gaussian_filter(image, width), ndi.gaussian_filter(image, 2 * width)
        lit = coarse > 0
        if np.quantile(abs(fine[lit] / coarse[lit] - 1), _CALM_SHARE) < _CALM:
            break
        width *= math.sqrt(2)
    return width


def lit_pixels(image: np.ndarray) -> np.ndarray:
    """Return all that has any light, however dim: an even background shows the flat field best."""
    smooth = ndi.gaussian_filter(image, smoothing_for(image))
    typical = np.minimum(smooth, np.quantile(smooth, 0.999))
    return smooth > _DIMMEST * typical[typical >= min(typical.mean(), typical.max())].mean()


def _flatness(logarithm: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Return a weight that is low on edges, where materials mix."""
    axes = [axis for axis, size in enumerate(mask.shape) if size > 1]
    slope = np.sqrt(sum(np.gradient(logarithm, axis=axis) ** 2 for axis in axes))
    slope = ndi.uniform_filter(slope, 3)
    return mask / (1 + (slope / (np.quantile(slope[mask], 0.25) + 1e-4)) ** 2)


def _from_pairs(logarithm: np.ndarray, flatness: np.ndarray, basis: _Polynomials, grid: Grid) -> np.ndarray:
    count = min(_PAIRS, _PAIRS_A_PIXEL * int(np.count_nonzero(flatness)))
    places, distances = draw_pairs(flatness, grid, basis.side, (_DISTANCES[0], _DISTANCES[-1]), _DRAWS_A_PAIR * count)
    first, second = places[:, :count]
    design = basis.at(first) - basis.at(second)
    differences = logarithm[*first.T] - logarithm[*second.T]
    coefficients = np.zeros(len(basis.degrees))
    for farthest in _DISTANCES[1:]:
        near = distances[:count] <= farthest
        penalties = np.diag(_PAIR_STIFFNESS * (basis.degrees / 2) ** 4 * (farthest / _DISTANCES[-1]) ** 2)
        for _ in range(_STEPS_A_STAGE if near.any() else 0):
            misses = differences[near] - design[near] @ coefficients
            coefficients = _fitted(
                design[near], differences[near], (1 + (misses / _SAME_MATERIAL) ** 2) ** -2, penalties
            )
    return coefficients


def _by_mixture(
    design: np.ndarray, samples: np.ndarray, weights: np.ndarray, basis: _Polynomials, coefficients: np.ndarray
) -> np.ndarray:
    """Refit the polynomial to each sample's distance from its material. A faint curvature is penalised more."""
    mixture = GaussianMixture(samples - design @ coefficients, _COMPONENTS, _LEAST_WIDTH)
    degrees, onto_the_dome = basis.degrees, np.outer(basis.dome, basis.dome)
    planes = design[:, degrees < 2]
    for _ in range(_MIXTURE_STEPS):
        field = design @ coefficients
        cartoon = mixture.refitted(samples - field, weights)
        curvature = np.var(field - planes @ np.linalg.lstsq(planes, field)[0]) + _USUAL_CURVATURE**2
        spread = 1 / np.average(cartoon.precisions, weights=weights)
        stiffness = _OTHER_SHAPES * _MIXTURE_STIFFNESS * spread / curvature
        penalties = np.diag(np.where(degrees > 1, stiffness * (degrees / 2) ** 4, _TILT_STIFFNESS * spread * degrees))
        if coefficients @ basis.dome >= 0:
            penalties -= max(stiffness - _DOME_STIFFNESS * spread, 0) * onto_the_dome
        coefficients = _fitted(design, samples - cartoon.values, weights * cartoon.precisions, penalties)
    return coefficients


def vignetting_field(image: np.ndarray, mask: np.ndarray, grid: Grid, monitor: Monitor) -> np.ndarray:
    """Return the field's logarithm on a coarse grid over the image."""
    width = smoothing_for(image)
    inside = ndi.gaussian_filter(mask.astype(float), width)
    smooth = ndi.gaussian_filter(np.where(mask, image, 0).astype(float), width) / np.maximum(inside, 1e-9)
    logarithm = np.log(np.where(smooth > 0, smooth, smooth.max()))
    flatness = _flatness(logarithm, mask)
    places = np.argwhere(mask)
    basis = _Polynomials(places, grid)
    coefficients = _from_pairs(logarithm, flatness, basis, grid)
    monitor.check()

    places = places[:: len(places) // _SAMPLES | 1]
    design = basis.at(places)
    coefficients = _by_mixture(design, logarithm[*places.T], flatness[*places.T], basis, coefficients)
    shape = np.minimum(_KNOTS, grid.shape)
    knots = (np.argwhere(np.ones(shape)) + 0.5) * np.divide(grid.shape, shape) - 0.5
    within_the_mask = design @ coefficients
    return np.clip(basis.at(knots) @ coefficients, within_the_mask.min(), within_the_mask.max()).reshape(shape)

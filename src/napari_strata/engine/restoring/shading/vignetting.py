"""The flat field of a microscope, estimated from one picture whose content may differ from place to place.

Two flat spots of one material differ by the field alone. So a polynomial is fitted to the differences of many pairs,
with Geman-McClure weights against pairs of two materials. A Gaussian mixture of the materials refines it.
Optics dim the rim, so a dome needs less evidence than any other shape.
"""

import itertools

import numpy as np
import scipy.ndimage as ndi

from ...control import Monitor
from ...grid import Grid
from .evidence import supported_share
from .mixture import GaussianMixture
from .pairs import SAME_MATERIAL, Estimate, Sampling, flat_pairs, specimen_side

# The constants were chosen on about 90 real frames, each under several known fields and under none.
# A third or three times the smoothing, `_DIMMEST` or a weight of the prior moved the mean error by under a tenth.
_DEGREE = 4  # 2 does as well in crowded frames, but cannot follow a cos⁴ law over open ground
_KNOTS = 48
_SMOOTHING, _LEAST_SMOOTHING = 0.005, 0.7  # as a share of the longest side, and in pixels
_DIMMEST = 0.03  # of the mean of the brighter pixels
#: A steep rim must still count as flat.
_SAMPLING = Sampling(pairs=8000, distances=(0.05, 0.5), flat_share=0.1, flat_deviation=SAME_MATERIAL / 2)
_STEPS, _MATERIALS = 10, 6
#: The weights of the prior, per variance within a material. That of other shapes is also per variance of the field.
_TILT, _DOME, _OTHER_SHAPES = 1.5, 0.25, 0.3


class _Polynomials:
    """Legendre's, on the box about the field of view."""

    def __init__(self, view: np.ndarray, grid: Grid) -> None:
        places = np.argwhere(view)
        self.side = specimen_side(view, grid)
        self._spacing = np.array(grid.spacing)
        self._centre = (places.min(axis=0) + places.max(axis=0)) / 2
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


def _without_grain(image: np.ndarray) -> np.ndarray:
    """Smooth before the logarithm is taken, which single photons would throw about."""
    return ndi.gaussian_filter(image, max(_SMOOTHING * max(image.shape), _LEAST_SMOOTHING), mode="nearest")


def lit_pixels(image: np.ndarray) -> np.ndarray:
    """Return all that has any light, however dim: an even background shows the flat field best."""
    smooth = _without_grain(image)
    typical = np.minimum(smooth, np.quantile(smooth, 0.999))
    return smooth > _DIMMEST * typical[typical >= min(typical.mean(), typical.max())].mean()


def _from_differences(design: np.ndarray, differences: np.ndarray) -> np.ndarray:
    """Reweighted least squares. It finds a deep field, under which the mixture could not tell the materials."""
    coefficients, no_penalties = np.zeros(design.shape[1]), np.zeros((design.shape[1],) * 2)
    for _ in range(_STEPS):
        misses = (differences - design @ coefficients) / SAME_MATERIAL
        coefficients = _fitted(design, differences, (1 + misses**2) ** -2, no_penalties)
    return coefficients


def _by_mixture(design: np.ndarray, samples: np.ndarray, basis: _Polynomials, coefficients: np.ndarray) -> np.ndarray:
    """Refit the polynomial to each sample's distance from its material. A faint curvature is penalised more."""
    mixture = GaussianMixture(samples - design @ coefficients, _MATERIALS, least_width=SAME_MATERIAL / 4)
    degrees, onto_the_dome = basis.degrees, np.outer(basis.dome, basis.dome)
    planes = design[:, degrees < 2]
    for _ in range(_STEPS):
        field = design @ coefficients
        cartoon = mixture.refitted(samples - field)
        curvature = np.var(field - planes @ np.linalg.lstsq(planes, field)[0]) + (SAME_MATERIAL / 2) ** 2
        stiffness = _OTHER_SHAPES / curvature
        penalties = np.diag(np.where(degrees > 1, stiffness * (degrees / 2) ** 4, _TILT * degrees))
        if coefficients @ basis.dome >= 0:  # and not a bowl
            penalties -= max(stiffness - _DOME, 0) * onto_the_dome
        penalties /= cartoon.precisions.mean()
        coefficients = _fitted(design, samples - cartoon.values, cartoon.precisions, penalties)
    return coefficients


def vignetting_field(image: np.ndarray, mask: np.ndarray, grid: Grid, monitor: Monitor) -> Estimate:
    basis = _Polynomials(image != 0, grid)
    smooth = _without_grain(np.where(mask, image, 0.0)) / np.maximum(_without_grain(mask.astype(float)), 1e-9)
    pairs = flat_pairs(smooth, mask, grid, basis.side, _SAMPLING)
    if not pairs.brightness.size:
        return Estimate.even(grid)
    first, second = map(basis.at, pairs.places)
    coefficients = _from_differences(first - second, pairs.differences)
    monitor.check()
    design = np.concatenate([first, second])
    coefficients = _by_mixture(design, np.log(pairs.brightness).ravel(), basis, coefficients)

    shape = np.minimum(_KNOTS, grid.shape)
    knots = (np.argwhere(np.ones(shape)) + 0.5) * np.divide(grid.shape, shape) - 0.5
    where_measured = design @ coefficients
    logarithm = np.clip(basis.at(knots) @ coefficients, where_measured.min(), where_measured.max())
    return Estimate(logarithm.reshape(shape), supported_share(pairs, (first - second) @ coefficients, grid))

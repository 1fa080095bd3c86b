"""Fitting a Poisson-Gaussian, speckle or Rician curve to the variances that were measured at several brightnesses.

Structure only ever adds to a variance. So the loss is one-sided: Huber's where a curve lies above a
measurement, and Welsch's, which is bounded, where it lies below.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from . import rice
from .model import Measured, VarianceCurve, unclipped_share

_MODEL_ERROR = 0.06  # relative: no detector follows a curve more closely
_MOST_FOR_A_MISS = 8.0  # in squared errors
_RISES = np.geomspace(1.05, 3000, 48)  # of the variance, from the darkest bin to the brightest
# What a curve must gain, in squared errors, to be preferred to a level one.
_PRICE_OF_SLOPE, _PRICE_OF_KNEE, _PRICE_OF_SQUARE = 3.0, 11.0, 20.0


class Limits(NamedTuple):
    """The values at which a channel is clipped."""

    low: float = -math.inf
    high: float = math.inf


class _Fit(NamedTuple):
    cost: float
    curve: VarianceCurve


def _costs(excess: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """`excess` is the logarithm of each measurement over each curve, with the measurements on the last axis."""
    squares = np.square(excess / errors)
    above = _MOST_FOR_A_MISS * -np.expm1(-squares / _MOST_FOR_A_MISS)
    below = np.where(squares < 4, squares, 4 * np.sqrt(squares) - 4)
    return np.sum(np.where(excess > 0, above, below), axis=-1)


def _best_scaled(shapes: np.ndarray, variance: np.ndarray, errors: np.ndarray) -> tuple[int, float, float]:
    """Return which row of `shapes` fits best, the factor that it needs, and its cost."""
    excess = np.log(variance / shapes)
    costs = _costs(excess[:, None] - excess[:, :, None], errors)  # through each measurement in turn
    row, through = np.unravel_index(np.argmin(costs), costs.shape)
    level = excess[row, through]
    for _ in range(3):
        above = np.maximum(excess[row] - level, 0) / errors
        level = np.average(excess[row], weights=np.exp(-(above**2) / _MOST_FOR_A_MISS) / errors**2)
    return int(row), math.exp(level), float(_costs(excess[row] - level, errors))


def _rising(measured: Measured, errors: np.ndarray) -> Iterator[_Fit]:
    brightness, variance = measured
    dark = float(brightness.min())
    yield _Fit(*_level(variance, errors, dark))
    knees = [(math.inf, _PRICE_OF_SLOPE), *((knee, _PRICE_OF_KNEE) for knee in np.sort(brightness)[1:-2].tolist())]
    for knee, price in knees:
        above = np.minimum(brightness, knee) - dark
        if span := above.max():
            row, floor, cost = _best_scaled(1 + np.outer(_RISES - 1, above / span), variance, errors)
            yield _Fit(
                cost + price, VarianceCurve(floor, dark, gain=float(floor * (_RISES[row] - 1) / span), knee=knee)
            )
    if span := np.ptp(brightness):
        slopes = (np.sqrt(_RISES * _RISES[-1] ** np.linspace(0, 1, len(_RISES))) - 1) / span
        row, floor, cost = _best_scaled(np.square(1 + np.outer(slopes, brightness - dark)), variance, errors)
        slope = float(slopes[row])
        curve = VarianceCurve(floor, dark, gain=2 * floor * slope, quadratic=floor * slope**2)
        yield _Fit(cost + _PRICE_OF_SQUARE, curve)


def _level(variance: np.ndarray, errors: np.ndarray, dark: float) -> tuple[float, VarianceCurve]:
    _, floor, cost = _best_scaled(np.ones((1, len(variance))), variance, errors)
    return cost, VarianceCurve(floor, dark)


def _rician(measured: Measured, errors: np.ndarray) -> _Fit:
    floors = measured.variance.min() * np.geomspace(0.8, 4, 82)
    curves = [VarianceCurve(floor, rician=True) for floor in floors.tolist()]
    shapes = floors[:, None] * rice.variance_at(measured.brightness / np.sqrt(floors)[:, None])
    costs = _costs(np.log(measured.variance / shapes), errors)
    return _Fit(float(costs.min()), curves[costs.argmin()])


def _unclipped(measured: Measured, limits: Limits) -> Measured:
    """Return what the variances would be without the limits."""
    variance = measured.variance
    for _ in range(4):
        deviation = np.sqrt(variance)
        share = unclipped_share((measured.brightness - limits.low) / deviation)
        variance = measured.variance / share / unclipped_share((limits.high - measured.brightness) / deviation)
    return Measured(measured.brightness, variance)


def fit_curve(measured: Measured, errors: np.ndarray, limits: Limits, *, rician: bool) -> VarianceCurve:
    """`errors` are the relative ones of the variances. With `rician`, that curve competes with the others."""
    errors = np.hypot(errors, _MODEL_ERROR)
    fits = []
    # Counts of a few photons pile up at zero too, without being clipped.
    for clipping in dict.fromkeys([limits._replace(low=-math.inf), limits]):
        for cost, curve in _rising(_unclipped(measured, clipping), errors):
            price = _PRICE_OF_SLOPE if math.isfinite(clipping.low) else 0
            fits.append(_Fit(cost + price, replace(curve, low=clipping.low, high=clipping.high)))
    if rician:
        fits.append(_rician(measured, errors))
    return min(fits, key=lambda fit: fit.cost).curve

"""What the third axis of a volume adds: neighbouring slices share most of their structure, and little noise."""

import math
from dataclasses import replace

import numpy as np

from .levels import Levels
from .patches import Patches, cut_out, to_cosines

_LAGS = 2  # interpolation between slices reaches no further
_LEAST_CORRELATION = 0.08  # less is within the error of its measurement
_MOST_CORRELATION = 0.95


def _axis_across(patches: Patches) -> int:
    (axis,) = set(range(3)) - set(patches.plane)
    return axis


def _further_on(channel: np.ndarray, patches: Patches, rows: np.ndarray | slice, lag: int) -> np.ndarray:
    """Return the coefficients of these patches in the slice that is `lag` further on, or else back."""
    axis, corners = _axis_across(patches), patches.corners[rows].copy()
    corners[:, axis] += np.where(corners[:, axis] + lag < channel.shape[axis], lag, -lag)
    return to_cosines(cut_out(channel, patches.plane, patches.side, corners))


def slice_differences(channel: np.ndarray, patches: Patches) -> Patches | None:
    """Take the next slice off each patch. Return None if most slices are copies, masked or missing."""
    others = _further_on(channel, patches, slice(None), 1)
    differences = (patches.coefficients - others) / math.sqrt(2)
    usable = np.isfinite(differences).all(axis=(1, 2)) & differences.any(axis=(1, 2)) & others[:, 1:].any(axis=(1, 2))
    if usable.mean() < 0.5:
        return None
    brightness = (patches.brightness + others[:, 0, 0] / patches.side) / 2
    return replace(
        patches, corners=patches.corners[usable], brightness=brightness[usable], coefficients=differences[usable]
    )


def correlation_across(channel: np.ndarray, plain: Levels, evenness: float) -> tuple[float, ...]:
    """Return the noise's correlation between slices, from the coefficients that hold it.

    What is left of the structure in them is correlated too, so the bins that show least count. Where patches are
    uneven, what exceeds a half is a sign of structure.
    """
    patches, spectrum, flat = plain.patches, plain.spectrum, plain.flat
    rows, ends = np.concatenate(flat), np.cumsum([len(part) for part in flat])
    own = patches.coefficients[rows] * np.sqrt(spectrum.weights)
    lags: list[float] = []
    for lag in range(1, min(_LAGS, channel.shape[_axis_across(patches)] // 2) + 1):
        other = _further_on(channel, patches, rows, lag) * np.sqrt(spectrum.weights)
        each = np.nan_to_num(2 * np.sum(own * other, axis=(1, 2)) / np.sum(own**2 + other**2, axis=(1, 2)))
        found = float(np.quantile([np.median(of_a_bin) for of_a_bin in np.split(each, ends[:-1])], 0.25))
        if found < _LEAST_CORRELATION:
            break
        lags.append(min(found, _MOST_CORRELATION))
    share_of_noise = evenness + (1 - evenness) * min(1 / lags[0] - 1, 1) if lags else 1
    return 1.0, *(share_of_noise * lag for lag in lags)

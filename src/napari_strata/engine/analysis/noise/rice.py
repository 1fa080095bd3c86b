"""The Rice distribution: magnitudes of complex values with normal noise, as in MRI. The unit is its deviation."""

import functools
import math

import numpy as np

_LARGEST = 12.0  # beyond it, the square of the mean exceeds that of the signal by 1, to four digits
_MOST_NEGATIVE = 0.05  # resampling can leave a few magnitudes under zero


@functools.cache
def _table() -> tuple[np.ndarray, np.ndarray]:
    """Return squares of signals, and the mean magnitude of each."""
    from scipy.special import i0e, i1e

    squares = np.linspace(0, _LARGEST, 241) ** 2
    laguerre = (1 + squares / 2) * i0e(squares / 4) + squares / 2 * i1e(squares / 4)
    return squares, math.sqrt(math.pi / 2) * laguerre


def check_magnitudes(channel: np.ndarray) -> None:
    if np.count_nonzero(channel < 0) > _MOST_NEGATIVE * channel.size:
        raise ValueError(
            f"The image has values down to {np.nanmin(channel):.3g}, so it holds no magnitudes: "
            "turn off MRI magnitude (rician)."
        )


def variance_at(mean: np.ndarray) -> np.ndarray:
    squares, means = _table()
    return np.interp(mean, means, squares + 2 - means**2)


def signal_at(mean: np.ndarray) -> np.ndarray:
    """Return the signal that has this mean magnitude; zero, if the noise alone has more."""
    squares, means = _table()
    lift = np.interp(mean, means, means**2 - squares)
    return np.sqrt(np.maximum(np.square(np.maximum(mean, 0)) - lift, 0))

"""The power spectrum of the flat patches at one brightness, and how much of it can be noise.

Two signs tell noise from structure. The power of structure falls at least with the square of the frequency, while
that of noise is level up to the edge of its band. And structure differs from patch to patch.
Frequencies are shares of the highest one along an axis.
"""

import functools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.ndimage

#: The range in which noise is measured. A patch has too few coefficients below it, and beyond it in the corner.
LOWEST, HIGHEST = 0.25, 1.15
#: Up to this frequency, a patch is judged for flatness.
JUDGED = 0.55

_FEWEST_FLAT = 4
_AS_FLAT = 1.7  # times the power of the flattest quarter: nine in ten patches of mere noise have less
#: Ordinary patches have so many times the power of the flattest: at most by chance, and surely through structure.
_UNEVENNESS = 1.15, 1.5
_CLIFF = 25.0  # interpolation lowers the power so much within an octave, and anatomy does not
_TINY = 1e-300

Frequency = np.ndarray | float


@functools.cache
def radii(side: int) -> np.ndarray:
    """Return the frequency of each cosine coefficient of a patch."""
    return np.hypot(*np.indices((side, side))) / side


def around(frequency: float, side: int) -> np.ndarray:
    """Return the coefficients within a third of an octave of a frequency."""
    return abs(radii(side) - frequency) <= max(0.22 * frequency, 0.5 / side)


def ring_means(values: np.ndarray) -> np.ndarray:
    """Average the coefficients of a patch by their frequency, from the lowest above zero."""
    rings = np.round(radii(len(values)) * len(values)).astype(int).ravel()
    return np.bincount(rings, values.ravel())[1:] / np.bincount(rings)[1:]


def _quarter(count: int) -> int:
    return max(_FEWEST_FLAT, round(count / 4))


def _ranked(powers: np.ndarray, judged: np.ndarray) -> tuple[np.ndarray, int]:
    """Order patches by their power in the coefficients `judged`. Also return how many of them count as flat."""
    part = powers[:, judged]
    usual = np.sqrt(np.sqrt(part)).mean(axis=0) ** 4
    strengths = np.einsum("pc,c->p", part, 1 / np.maximum(usual, 1e-12 * usual.max() + _TINY))
    order, quarter = np.argsort(strengths, kind="stable"), _quarter(len(powers))
    return order, max(quarter, int(np.count_nonzero(strengths <= _AS_FLAT * strengths[order[:quarter]].mean())))


def flat_patches(powers: np.ndarray, rows: np.ndarray, judged: np.ndarray) -> np.ndarray:
    order, count = _ranked(powers[rows], judged)
    return rows[order[:count]]


@dataclass(frozen=True, eq=False)
class Profile:
    """The mean power of each coefficient, in three sets of patches."""

    flat: np.ndarray
    #: The first quarter by flatness, and the third.
    flattest: np.ndarray
    ordinary: np.ndarray
    #: The numbers of the flattest patches.
    rows: np.ndarray

    @classmethod
    def of(cls, powers: np.ndarray, rows: np.ndarray) -> "Profile":
        """Half of the coefficients pick the patches in which the other half is measured.

        Picking by the same ones would find a dip wherever it looked.
        """
        side, quarter, own = powers.shape[-1], _quarter(len(rows)), powers[rows]
        odd = np.indices((side, side)).sum(axis=0) % 2 == 1
        judged = (radii(side) > 0) & (radii(side) < JUDGED)
        (by_odd, odd_count), (by_even, even_count) = (_ranked(own, judged & half) for half in (odd, ~odd))

        def mean(ranks: slice) -> np.ndarray:
            return np.maximum(np.where(odd, own[by_even[ranks]].mean(axis=0), own[by_odd[ranks]].mean(axis=0)), _TINY)

        flat, third_quarter = slice((odd_count + even_count) // 2), slice(len(rows) // 2, len(rows) // 2 + quarter)
        return cls(mean(flat), mean(slice(quarter)), mean(third_quarter), rows[by_odd[:quarter]])

    @property
    def side(self) -> int:
        return len(self.flat)

    @cached_property
    def frequencies(self) -> np.ndarray:
        return ring_means(radii(self.side))

    @cached_property
    def _smooth_logarithms(self) -> np.ndarray:
        """Those of the flat power, and of the ordinary over the flattest, at `frequencies`."""
        rings = [ring_means(self.flat), ring_means(self.ordinary) / ring_means(self.flattest)]
        return scipy.ndimage.gaussian_filter1d(np.log(rings), self.side / 20, mode="nearest")

    def power(self, frequency: Frequency) -> np.ndarray:
        return np.exp(np.interp(frequency, self.frequencies, self._smooth_logarithms[0]))

    @cached_property
    def corner_power(self) -> float:
        return float(self.flat[radii(self.side) > HIGHEST].mean())

    @property
    def fine_variance(self) -> float:
        return float(np.mean(self.flattest * (radii(self.side) >= LOWEST)))

    def unevenness(self, frequency: Frequency) -> np.ndarray:
        return np.exp(np.interp(frequency, self.frequencies, self._smooth_logarithms[1]))

    def evenness(self, frequency: Frequency) -> np.ndarray:
        """Return 1 where ordinary patches have no more power than the flattest, and 0 where they have clearly more."""
        return np.interp(self.unevenness(frequency), _UNEVENNESS, (1, 0))

    def level_share(self, frequency: Frequency, fall: Frequency = 4.0) -> np.ndarray:
        """Return the least share of the power that is noise, if structure has `fall` times as much an octave lower."""
        rise = self.power(np.divide(frequency, 2)) / self.power(frequency)
        return np.clip((fall - rise) / (fall - 1), 0, 1)

    def noise_share(self, frequency: Frequency) -> np.ndarray:
        """Power that is the same in all patches is taken for structure only if it falls with the fourth power."""
        return self.level_share(frequency, 4 ** (1 + self.evenness(frequency)))

    def likeness_to_an_edge(self, frequency: Frequency) -> np.ndarray:
        """Return 1 if a band of mere noise ends here: it is level below, and falls off a cliff above."""
        drop = self.power(frequency) / self.power(np.multiply(frequency, 2))
        is_in_sight = np.multiply(frequency, 2) < HIGHEST
        return self.noise_share(frequency) * np.where(is_in_sight, np.minimum(drop / _CLIFF, 1), 1)

    @cached_property
    def band_edge(self) -> float:
        """The frequency from which the noise falls faster than with the third power."""
        frequencies = np.linspace(HIGHEST, LOWEST, 19)
        scores = frequencies**3 * self.power(frequencies) * self.likeness_to_an_edge(frequencies)
        return float(frequencies[np.argmax(scores)])

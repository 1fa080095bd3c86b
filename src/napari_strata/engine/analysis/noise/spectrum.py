"""The spectrum of the noise, and the coefficients in which to measure its level.

A detector's noise is nearly white, and is measured in the corner of the spectrum, where there is least structure.
Interpolation, a scanner's filter or a colour mosaic leaves that corner empty. Such noise is measured at the edge
of the band that it occupies.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.fft

from .patches import Patches
from .profiles import HIGHEST, JUDGED, LOWEST, Profile, around, radii, ring_means
from .shapes import noise_shares

_LAGS = 8  # half a patch
_MOST_CORRELATION = 0.95  # a fit can exceed 1
CORNER = 0.9  # beyond this frequency lies a third of the coefficients
_LOWEST_EDGE = 0.32  # an even texture can look like a narrower band
_BAND_OVER_CORNER = 8.0  # in power
_CLEAR_EDGE = 0.6  # the least likeness to an edge that the noise of real scans has shown
_ENOUGH_PATCHES = 20  # for one bin to decide for all
_MOSTLY_NOISE = 0.5  # a share of the power
_MOST_SKEW = 0.45  # dense spots have a level and even spectrum too, but a skewness of 1 or more
_MOST_RISE_OF_WHITE = 1.45  # towards lower frequencies, as from a slow amplifier or a little structure
_WIDER_IN_AIR = 1.25  # taking the magnitude of mere noise widens its band
_NEAR_ROUNDING = 4.0  # times the variance of the rounding to grey levels
#: Waves of four patches have so many times the power of those of half a patch: in mere noise at most, and with
#: structure at least.
_COARSE_RISE = 4.0, 9.0


class Spectrum(NamedTuple):
    #: The power of each coefficient, for noise of variance 1.
    powers: np.ndarray
    #: Where the level is measured.
    frequency: float
    is_white: bool
    #: From 0 to 1: how clearly the band ends. The fine texture of a sharp photograph only fades out.
    clarity: float = 1.0

    @property
    def _band(self) -> np.ndarray:
        return around(self.frequency, len(self.powers))

    @property
    def weights(self) -> np.ndarray:
        """In a patch of mere noise, the squared coefficients times these add up to the variance."""
        return self._band / self.powers[self._band].sum()

    @property
    def judged(self) -> np.ndarray:
        """The coefficients by which a patch is judged for flatness. They have no weight."""
        radius = radii(len(self.powers))
        return (radius > 0) & (radius < min(JUDGED, self.frequency)) & ~self._band

    def correlations(self) -> list[tuple[float, ...]]:
        """Return those along the two axes of the patches, at the lags 0, 1, ..."""
        fits = [np.linalg.lstsq(_powers_by_lag(len(self.powers)).T, self.powers.mean(axis))[0] for axis in (1, 0)]
        return [(1.0, *np.clip(lags[1:] / lags[0], -_MOST_CORRELATION, _MOST_CORRELATION).tolist()) for lags in fits]


@functools.cache
def _powers_by_lag(side: int) -> np.ndarray:
    """Return what a correlation of 1 at each lag adds to the variance of each cosine coefficient."""
    distances = abs(np.subtract.outer(np.arange(side), np.arange(side)))
    covariances = np.array([distances == lag for lag in range(min(_LAGS, side // 2))], float)
    return scipy.fft.dctn(covariances, axes=(1, 2), norm="ortho").diagonal(axis1=1, axis2=2)


def _skew(coefficients: np.ndarray) -> float:
    """Return the skewness of patches without their lowest frequencies."""
    details = scipy.fft.idctn(coefficients * (radii(coefficients.shape[-1]) > LOWEST / 2), axes=(1, 2))
    squares = np.square(details)
    return float(np.mean(np.mean(squares * details, axis=(1, 2)) / np.mean(squares, axis=(1, 2)) ** 1.5))


def _has_a_band(profile: Profile, patches: Patches) -> bool:
    """Tell whether flat patches hold a band that ends before the corner, and is level and not skewed."""
    edge = profile.band_edge
    stands_out = profile.power(edge) > _BAND_OVER_CORNER * profile.corner_power
    if edge < _LOWEST_EDGE or not stands_out or profile.likeness_to_an_edge(edge) < _MOSTLY_NOISE:
        return False
    return abs(_skew(patches.coefficients[profile.rows])) < _MOST_SKEW


def _shows_white_noise(profile: Profile, patches: Patches) -> bool:
    """Tell whether the corner is level and even, and holds more than the rounding to grey levels."""
    fall, fall_before = profile.power(CORNER) / profile.corner_power, profile.power(0.6) / profile.power(CORNER)
    # Blurred structure falls steeply, and may meet the floor of noise only in the corner.
    is_level = fall < np.clip(fall_before**0.25, _MOST_RISE_OF_WHITE, 2)
    is_rounding = profile.corner_power < _NEAR_ROUNDING * patches.grey_step**2 / 12
    return bool(is_level and profile.evenness(1.0) and not is_rounding)


def _has_emptied_corner(profile: Profile, darkest: Profile) -> bool:
    """The magnitude of mere noise is nearly white whatever its band. So the air of a scan can outdo its tissue."""
    return bool(profile.corner_power < min(profile.power(0.8) / 4, darkest.corner_power / 2))


def _is_white(profiles: list[Profile], patches: Patches) -> bool:
    enough = min(_ENOUGH_PATCHES, max(len(profile.rows) for profile in profiles))
    deciding = [profile for profile in profiles if len(profile.rows) >= enough]
    if np.mean([_has_emptied_corner(profile, profiles[0]) for profile in profiles]) > 0.25:
        return False
    with_a_band = [profile for profile in deciding if _has_a_band(profile, patches)]
    # A band is noise if it is even, or nearly everywhere. If it only may be, the floor beyond it says nothing.
    if 2 * len(with_a_band) >= len(deciding) or any(one.evenness(one.band_edge) > 0.9 for one in with_a_band):
        return False
    return any(_shows_white_noise(profile, patches) for profile in deciding if profile not in with_a_band)


def _pooled(profiles: list[Profile], frequency: float) -> Profile:
    """Return the geometric mean of the shapes, in which bins count by their patches and their share of noise."""
    weights = [len(profile.rows) * (float(profile.noise_share(frequency)) + 0.05) ** 2 for profile in profiles]
    shapes = [np.array([one.flat, one.flattest, one.ordinary]) / one.power(frequency) for one in profiles]
    flat, flattest, ordinary = np.exp(np.average(np.log(shapes), axis=0, weights=weights))
    return Profile(flat, flattest, ordinary, np.concatenate([profile.rows for profile in profiles]))


def _nearly_white_powers(pooled: Profile) -> np.ndarray:
    """Follow the measured power down from the corner, as far as it is surely noise."""
    frequencies, corner = np.linspace(HIGHEST, LOWEST, 2 * pooled.side), pooled.power(HIGHEST)
    surely_noise = np.maximum.accumulate(pooled.level_share(frequencies) * pooled.power(frequencies))
    powers = np.clip(surely_noise, corner, _MOST_RISE_OF_WHITE * corner)
    return np.interp(radii(pooled.side), frequencies[::-1], powers[::-1])


def _emptiness(pooled: Profile, patches: Patches) -> float:
    """Return how sure it is, from 0 to 1, that the flattest patches hold nothing but noise.

    The noise of a colour mosaic rises towards low frequencies as structure does. But structure would be
    stronger still in other patches, and in waves longer than a patch.
    """
    rise = patches.coarse_power(pooled.rows) / patches.powers[pooled.rows][:, around(LOWEST, patches.side)].mean()
    return float(pooled.evenness(LOWEST / 2) * np.interp(rise, _COARSE_RISE, (1, 0)))


def _band_limited_powers(pooled: Profile, edge: float, patches: Patches) -> np.ndarray:
    """Take the power as it was measured, less the share of structure: real filters are neither round nor square."""
    radius, measured = radii(pooled.side), ring_means(pooled.flat)
    shares = noise_shares(pooled.frequencies, measured, edge)
    shares = np.maximum(shares, _MOSTLY_NOISE * np.minimum(1, pooled.power(edge) / measured))
    shares = np.minimum(shares * (1 + _emptiness(pooled, patches)), 1)
    powers = np.interp(radius, pooled.frequencies, shares) * pooled.flat
    return np.where(radius <= pooled.frequencies[1], shares[1] * measured[1], powers)


def _edge_of_the_band(profiles: list[Profile]) -> tuple[float, float]:
    """Ask the bins that show it most clearly. Also return how clearly it shows in many patches, or in the air."""
    edges = np.array([profile.band_edge for profile in profiles])
    edges[0] = max(edges[0] / _WIDER_IN_AIR, LOWEST)
    likeness = np.array([profile.likeness_to_an_edge(profile.band_edge) for profile in profiles])
    in_many = np.quantile(np.repeat(likeness, [len(profile.rows) for profile in profiles]), 0.75)
    # Measuring too far out does more harm than too far in.
    edge = np.quantile(edges[likeness >= 0.7 * likeness.max()], 0.3)
    in_air = likeness[0] * (profiles[0].level_share(edges[0]) > _MOSTLY_NOISE)
    return float(edge), float(max(in_many, in_air))


def white_spectrum(profiles: list[Profile]) -> Spectrum:
    powers = _nearly_white_powers(_pooled(profiles, HIGHEST))
    return Spectrum(powers / powers.mean(), HIGHEST, is_white=True)


def fit_spectrum(profiles: list[Profile], patches: Patches) -> Spectrum:
    if _is_white(profiles, patches):
        return white_spectrum(profiles)
    edge, likeness = _edge_of_the_band(profiles)
    powers = _band_limited_powers(_pooled(profiles, edge), edge, patches)
    return Spectrum(powers / powers.mean(), edge, is_white=False, clarity=min(likeness / _CLEAR_EDGE, 1))

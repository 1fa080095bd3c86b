"""The variance of the noise at each brightness."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .model import QUARTILE, Measured
from .patches import Patches
from .profiles import Profile, flat_patches
from .spectrum import CORNER, Spectrum, fit_spectrum, white_spectrum

_FALL_IN_THE_CORNER = 2.4  # of structure, by the third power of the frequency
_OVERLAP = 2.0  # sampled patches overlap: so many count as one independent patch
_OUTLIER = 4.0  # times the median variance of a bin's flat patches
_FALLS = 6.0, 16.0  # of structure, within an octave: where patches are uneven, and where they are even
_LEAST_SHARE = 0.7  # of noise, in even patches
_ERROR_OF_A_SHARE = 0.5  # relative, of the part that is put down to structure
_UNEVENNESS = 1.25, 1.6  # over all tissue: see `profiles`
#: Resolved points in a slice of the specimen. A head has 2,500 on voxels of 3 mm, and then no flat patch.
_FEWEST_RESOLVED = 6000
_MOST_SPREAD = 0.3  # real noise has up to 0.25, as its brightness varies within a bin, and coarse anatomy 0.33 or more
#: A narrower band has so few coefficients that chance hides any spread. A stained tissue's texture then passes for
#: noise, unless that must also be even all over.
_NARROW_BAND, _SURELY_EVEN = 0.4, 0.9
_SHARE_IN_ANATOMY = 0.25  # of noise, in the corner of the spectrum of a coarse scan, as its repeats show
_MOST_OVER_BACKGROUND = 5.0  # times its variance: twice what Rician noise has in tissue
_LIT = 0.15  # of the range of brightness: what is darker is no specimen


@dataclass(frozen=True, eq=False)
class Levels:
    """Its patches are grouped in bins by their brightness, from the darkest."""

    patches: Patches
    bins: list[np.ndarray]
    profiles: list[Profile]
    spectrum: Spectrum
    #: The largest share of a bin's variance that is taken for noise.
    most_share: float = 1.0

    @classmethod
    def of(cls, patches: Patches, spectrum: Spectrum | None = None) -> "Levels":
        bins = patches.bins()
        profiles = [Profile.of(patches.powers, rows) for rows in bins]
        return cls(patches, bins, profiles, spectrum or fit_spectrum(profiles, patches))

    def of_the_quietest(self) -> "Levels":
        """Keep only the bin that has least in the corner of its spectrum, which is the background if there is one."""
        number = int(np.argmin([profile.corner_power for profile in self.profiles]))
        profiles = [self.profiles[number]]
        quietest = Levels(self.patches, [self.bins[number]], profiles, white_spectrum(profiles))
        is_noise = quietest._excess_spread(self.bins[number]) < _MOST_SPREAD
        return quietest if is_noise else replace(quietest, most_share=_SHARE_IN_ANATOMY)

    @cached_property
    def variances(self) -> np.ndarray:
        """That of each patch, if it held mere noise."""
        return np.einsum("pyx,yx->p", self.patches.powers, self.spectrum.weights)

    @cached_property
    def flat(self) -> list[np.ndarray]:
        flat = [flat_patches(self.patches.powers, rows, self.spectrum.judged) for rows in self.bins]
        return [rows[self.variances[rows] <= _OUTLIER * np.median(self.variances[rows])] for rows in flat]

    @property
    def _lit(self) -> list[Profile]:
        return self.profiles[len(self.profiles) // 3 :]

    @cached_property
    def evenness(self) -> float:
        """1 if the patches of the specimen all have the same power where the noise is measured, and else down to 0."""
        logarithms = [np.log(profile.unevenness(self.spectrum.frequency)) for profile in self._lit]
        unevenness = np.exp(np.average(logarithms, weights=[len(profile.rows) for profile in self._lit]))
        return float(np.interp(unevenness, _UNEVENNESS, (1, 0)))

    def _excess_spread(self, rows: np.ndarray) -> float:
        """Return the deviation of the logarithm of some patches' variances, beyond what chance gives."""
        first, third = np.log(np.quantile(self.variances[rows], [0.25, 0.75]) + np.finfo(float).tiny)
        by_chance_squared = 2 * np.sum(np.square(self.spectrum.weights * self.spectrum.powers))
        return math.sqrt(max(((third - first) / (2 * QUARTILE)) ** 2 - by_chance_squared, 0))

    def is_too_coarse(self, area: int) -> bool:
        """Tell whether the specimen, in slices of so many pixels, is structure down to its finest detail."""
        brightness = self.patches.sample_brightness
        darkest, brightest = np.quantile(brightness, [0.02, 0.98])
        is_lit = brightness >= darkest + _LIT * (brightest - darkest)
        resolved_points = area * is_lit.mean() / np.mean(self.spectrum.powers**2)
        spreads = [self._excess_spread(rows) for rows in self.bins]
        if resolved_points >= _FEWEST_RESOLVED:
            return False
        if self.spectrum.frequency < _NARROW_BAND and self.evenness < _SURELY_EVEN:
            return True
        if np.median(spreads[len(spreads) // 3 :]) < _MOST_SPREAD:
            return False
        by_bin = self.measured()
        has_background = by_bin.brightness[0] < brightness[is_lit].min() and spreads[0] < _MOST_SPREAD
        return not (has_background and np.median(by_bin.variance) < _MOST_OVER_BACKGROUND * by_bin.variance[0])

    @property
    def grain(self) -> float:
        """The deviation of the fine detail in the specimen's flattest patches, be it noise or not."""
        return math.sqrt(np.median([profile.fine_variance for profile in self._lit]))

    def _noise_share(self, profile: Profile) -> float:
        frequency = self.spectrum.frequency
        evenness = float(profile.evenness(frequency))
        # Structure has gone through the same filter as the noise.
        unfiltered = replace(profile, flat=profile.flat / self.spectrum.powers)
        share = float(unfiltered.level_share(frequency, _FALLS[0] * (_FALLS[1] / _FALLS[0]) ** evenness))
        if not self.spectrum.is_white:
            return max(share, _LEAST_SHARE * evenness)
        # Blurred structure ends short of the corner, however strong it is an octave lower.
        rise = float(profile.power(CORNER)) / profile.corner_power
        return max(share, evenness * min((_FALL_IN_THE_CORNER - rise) / (_FALL_IN_THE_CORNER - 1), 1))

    def measured(self) -> Measured:
        """Return the mean of each bin's flat patches."""
        of_patches = self.patches.brightness, self.variances
        return Measured(*(np.array([values[rows].mean() for rows in self.flat]) for values in of_patches))

    def of_noise(self) -> tuple[Measured, np.ndarray]:
        """Return each bin's variance without that of the structure, and its relative error."""
        brightness, variance = self.measured()
        shares = np.array([self._noise_share(profile) for profile in self.profiles])
        # The patches of a bin differ by chance, and by more where the noise is skewed or uneven.
        by_chance = math.sqrt(2 / np.count_nonzero(self.spectrum.weights))
        spreads = [max(self.variances[rows].std() / self.variances[rows].mean(), by_chance) for rows in self.flat]
        errors = np.array(spreads) * np.sqrt(_OVERLAP / np.array([len(rows) for rows in self.flat]))
        errors = np.hypot(errors, _ERROR_OF_A_SHARE * (1 - shares))

        # A share is a lower bound, and a loose one in a bin of edges.
        shares = np.maximum(shares, _LEAST_SHARE * max(np.quantile(shares, 0.75), 0.1))
        return Measured(
            brightness, variance * np.minimum(shares, self.most_share * max(self.spectrum.clarity, 0.2) ** 2)
        ), errors

"""Making a PSF of the picture of a bead."""

import numpy as np
import scipy.ndimage

from ..analysis.noise.model import QUARTILE
from .kernel import line_through_the_peak

_LEAST_GROUND = 1e-3  # of the peak: less is the faint rings of a computed PSF
_NOISE_CUT = 3.0  # deviations of the smoothed noise
_TIGHT = 7  # pixels: a narrower picture has no background to go by
_LEAST_SHIFT = 0.02  # pixels


def _rims(bead: np.ndarray) -> np.ndarray:
    """Return, for each plane, the values along its edge."""
    planes = bead.reshape(-1, *bead.shape[-2:]) if bead.ndim > 1 else bead.reshape(1, 1, -1)
    on_rim = np.ones(planes.shape[1:], bool)
    on_rim[slice(1, -1) if len(on_rim) > 2 else slice(None), 1:-1] = False
    return planes[:, on_rim]


def _without_ground(bead: np.ndarray) -> np.ndarray:
    """Noise that is cut at zero would add up to more light than the bead has, so all that is only noise goes."""
    rims = _rims(bead)
    if not rims.size:
        return bead
    # Away from the focus the light reaches the rim too, so the darkest counts.
    darkest_rim = rims[np.argmin(np.median(rims, axis=1))]
    ground = float(np.median(darkest_rim))
    noise = float(np.median(abs(darkest_rim - ground))) / QUARTILE
    height = bead.max() - ground
    is_cut_tightly = min(bead.shape[-2:]) < _TIGHT or height < _NOISE_CUT * noise or not height
    if is_cut_tightly or max(abs(ground), noise) < _LEAST_GROUND * height:
        return bead
    light = bead - ground
    is_lit = scipy.ndimage.uniform_filter(light, 3) > _NOISE_CUT * noise / np.sqrt(3**bead.ndim)
    regions, _ = scipy.ndimage.label(is_lit)
    brightest = regions.flat[np.argmax(scipy.ndimage.uniform_filter(light, 3))]
    return np.where(regions == brightest, light, 0)


def _without_hot_pixels(bead: np.ndarray) -> np.ndarray:
    """Replace single bright pixels that lie off the bead. Its own peak may be a single pixel too."""
    if bead.ndim < 2 or min(bead.shape[-2:]) < _TIGHT:
        return bead
    medians = scipy.ndimage.median_filter(bead, 3, axes=(-2, -1), mode="wrap")
    ground = np.median(medians)
    height = medians.max() - ground
    from_above = medians.reshape(-1, *bead.shape[-2:]).max(axis=0)
    on_the_axis = scipy.ndimage.binary_dilation(from_above >= from_above.max() - height / 4, iterations=1)
    is_hot = (bead - medians > height / 2) & (bead - ground > 4 * (medians - ground)) & ~on_the_axis
    return np.where(is_hot, medians, bead) if height else bead


def _from_the_corner(psf: np.ndarray) -> np.ndarray:
    """Move the centre to the middle, along each axis where it lies at the start and wraps around, as for an FFT."""
    for axis, size in enumerate(psf.shape):
        line = line_through_the_peak(psf, axis)
        peak = int(line.argmax())
        wraps = size >= 5 and peak in (0, size - 1) and min(line[peak - 1], line[(peak + 1) % size]) > line[size // 2]
        if wraps:
            psf = np.roll(psf, size // 2 - peak, axis)
    return psf


def _centred(psf: np.ndarray) -> np.ndarray:
    """Put the centre of the bright core on the index ``side // 2``, with room for all the light."""
    core = np.maximum(psf - psf.max() / 2, 0)
    shifts = np.array(psf.shape) // 2 - scipy.ndimage.center_of_mass(core)
    if abs(shifts).max() < _LEAST_SHIFT:
        return psf
    margins = np.ceil(abs(shifts) - _LEAST_SHIFT).astype(int)
    padded = np.pad(psf, np.stack([margins, margins], axis=1))
    return np.maximum(scipy.ndimage.shift(padded, shifts, order=3, mode="grid-constant"), 0)


def psf_from_bead(bead: np.ndarray) -> np.ndarray:
    """Take hot pixels and the background off, and centre it. A computed PSF passes unchanged."""
    mended = _from_the_corner(_without_hot_pixels(np.asarray(bead, float)))
    return _centred(np.maximum(_without_ground(mended), 0))

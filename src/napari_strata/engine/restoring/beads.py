"""Making a PSF of the picture of a bead."""

import numpy as np
import scipy.ndimage

from ..analysis.noise.model import QUARTILE

_LEAST_GROUND = 1e-3  # of the peak: less is the faint rings of a computed PSF
_NOISE_CUT = 3.0  # deviations of the smoothed noise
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
    is_cut_tightly = min(bead.shape[-2:]) < 7 or height < _NOISE_CUT * noise or not height
    if is_cut_tightly or max(abs(ground), noise) < _LEAST_GROUND * height:
        return bead
    light = bead - ground
    is_lit = scipy.ndimage.uniform_filter(light, 3) > _NOISE_CUT * noise / np.sqrt(3**bead.ndim)
    regions, _ = scipy.ndimage.label(is_lit)
    brightest = regions.flat[np.argmax(scipy.ndimage.uniform_filter(light, 3))]
    return np.where(regions == brightest, light, 0)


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
    """Take the background off, and centre it. A computed PSF passes unchanged."""
    return _centred(np.maximum(_without_ground(np.asarray(bead, float)), 0))

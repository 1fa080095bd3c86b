"""The flat field of many frames that show different parts of a specimen, as tiles and wells do.

Like BaSiC (Peng et al., 2017), it takes for shading what the frames share. It compares spots within each frame, and
only those of one material, so empty tiles and sparse cells do not disturb it. Bright materials fade more towards
the rim than dim ones do over a camera's offset, which gives that offset.
"""

import numpy as np
import scipy.ndimage as ndi

from ...control import Monitor
from ...grid import Grid
from ...numerics.resizing import enlarged
from .pairs import Pairs, Sampling, fitted_field, flat_pairs
from .smooth_fields import SmoothFields
from .vignetting import lit_pixels

_PAIRS = 100_000
_DISTANCES, _FLAT_SHARE = (0.1, 1.2), 0.3  # from rim to rim, which is where tiles meet
_KNOTS, _HALF_WAVES = {2: 128, 3: 48}, 20
_STIFFNESS = 0.025  # for one frame
_FEWEST_PIXELS = 50
_DETAIL = (1 / 64, 1 / 20)  # the widths of a difference of Gaussians, as shares of the longest side
_FLOOR_WINDOW = 5  # pixels
_WIDTHS = (0.7, 1.0, 1.4, 2.0, 2.8)  # pixels
_LOW_NOISE = 0.015  # relative: well under the difference between two materials


def independent_frames(frames: np.ndarray, grid: Grid) -> float:
    """Return how many unrelated frames would show as much: about 1 for a film of a specimen at rest."""
    fine, coarse = (share * grid.extent / np.array(grid.spacing) for share in _DETAIL)
    # The steepest shading lies along the rim.
    inside = tuple(slice(side // 8, side - side // 8) for side in grid.shape)
    details = []
    for frame in frames:
        detail = ndi.gaussian_filter(frame, fine) - ndi.gaussian_filter(frame, coarse)
        detail = (detail - ndi.gaussian_filter(detail, coarse))[inside]  # twice, which leaves no dome
        if deviation := detail.std():
            details.append(detail / deviation)
    shared = np.mean(details, axis=0).var() if details else 1.0
    return min(1 / max(float(shared), 1e-9), len(frames))


def _smoothed_for_its_noise(frame: np.ndarray) -> np.ndarray:
    """Smooth until a quarter of the pixels have low noise. The logarithm of a few photons is biased."""
    for width in _WIDTHS:
        fine, coarse = (ndi.gaussian_filter(frame, one, mode="nearest") for one in (width, 2 * width))
        lit = coarse > 0
        if not lit.any() or np.quantile(abs(fine[lit] / coarse[lit] - 1), 0.25) < _LOW_NOISE:
            break
    return fine


def shared_field(
    frames: np.ndarray, mask: np.ndarray | None, grid: Grid, independent: float, finds_offset: bool, monitor: Monitor
) -> tuple[np.ndarray, float]:
    """Return the field's logarithm on a coarse grid over the frames, and the offset that is left in them."""
    smooth, masks = [], []
    for frame in frames:
        monitor.check()
        if not np.any(frame > 0):
            continue
        own = _smoothed_for_its_noise(frame)
        lit = (lit_pixels(frame) if mask is None else mask) & (own > 0) & (frame != 0)
        if np.count_nonzero(lit) >= _FEWEST_PIXELS:
            smooth.append(own)
            masks.append(lit)
    fields = SmoothFields(grid, grid.extent, _KNOTS[grid.ndim], _HALF_WAVES)
    if not smooth:
        return np.zeros(fields.shape), 0.0
    floor = max(min(float(ndi.uniform_filter(frame, _FLOOR_WINDOW).min()) for frame in smooth), 0)
    whole = [slice(0, size) for size in grid.shape]

    # A steep rim is not flat until a first field has been divided out.
    logarithm, offset = np.zeros(fields.shape), 0.0
    for count in (_PAIRS // 3, _PAIRS):
        factors = np.exp(enlarged(logarithm, np.divide(grid.shape, fields.shape).tolist(), whole))
        sampling = Sampling(count // len(smooth), _DISTANCES, _FLAT_SHARE, spread_out=False)
        evened = ((frame - offset) / factors + offset for frame in smooth)
        pairs = Pairs.joined(
            [flat_pairs(frame, masks[seed], grid, grid.extent, sampling, seed) for seed, frame in enumerate(evened)]
        )
        shaded = (pairs.brightness - offset) * [factors[*spots.T] for spots in pairs.places] + offset
        offsets = (0.0, floor if finds_offset else 0.0)
        logarithm, offset = fitted_field(
            Pairs(pairs.places, shaded), fields, _STIFFNESS / independent, offsets, monitor
        )
        logarithm -= logarithm.mean()
    return logarithm, offset

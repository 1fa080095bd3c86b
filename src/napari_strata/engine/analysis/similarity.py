"""How near an image is to a reference."""

import math
from typing import NamedTuple

import numpy as np

_WINDOW = 7  # the default of scikit-image
_LEAST_WINDOW = 3


class Similarity(NamedTuple):
    """Both are NaN where they cannot be measured."""

    psnr: float
    ssim: float


def psnr_and_ssim(image: np.ndarray, reference: np.ndarray, *, coloured: bool = False) -> Similarity:
    """Return the PSNR in dB and the SSIM, for the reference's own range. Colours come last."""
    from skimage.metrics import structural_similarity

    known = np.isfinite(image) & np.isfinite(reference)
    if not known.any():
        return Similarity(math.nan, math.nan)
    image = np.where(known, image, 0).squeeze().astype(float)
    reference = np.where(known, reference, 0).squeeze().astype(float)

    data_range = float(np.ptp(reference[known.squeeze()]))
    spatial_shape = image.shape[:-1] if coloured else image.shape
    window = min(_WINDOW, *spatial_shape)
    if data_range == 0 or window < _LEAST_WINDOW:
        return Similarity(math.nan, math.nan)
    if window % 2 == 0:
        window -= 1

    squared_error = float(np.sum((image - reference) ** 2)) / known.sum()
    psnr = 10 * math.log10(data_range**2 / squared_error) if squared_error else math.inf
    channel_axis = -1 if coloured else None
    ssim = structural_similarity(image, reference, data_range=data_range, win_size=window, channel_axis=channel_axis)
    return Similarity(psnr, ssim)

"""How near an image is to a reference."""

import math

import numpy as np


def psnr_and_ssim(image: np.ndarray, reference: np.ndarray, coloured: bool = False) -> tuple[float, float]:
    """Return the PSNR in dB and the SSIM, for the reference's own range. Colours come last."""
    from skimage.metrics import structural_similarity

    known = np.isfinite(image) & np.isfinite(reference)
    image, reference = (np.where(known, values, 0).squeeze().astype(float) for values in (image, reference))
    spread = float(np.ptp(reference[known.squeeze()])) if known.any() else 0.0
    error = float(np.sum((image - reference) ** 2)) / max(known.sum(), 1)
    side = min(7, *(image.shape[:-1] if coloured else image.shape))
    if not spread or side < 3:
        return math.nan, math.nan
    options = {"win_size": side - 1 + side % 2, "channel_axis": -1 if coloured else None}
    return 10 * math.log10(spread**2 / error) if error else math.inf, structural_similarity(
        image, reference, data_range=spread, **options
    )

"""The tools that people use now. Each function yields an answer for every setting that is tried."""

import numpy as np
import scipy.ndimage as ndi
from skimage import morphology, restoration


def gaussians(image):
    return (ndi.gaussian_filter(image, width) for width in np.geomspace(0.4, 5, 24))


def non_local_means(image, noise):
    for share in (0.4, 0.6, 0.8, 1.1, 1.5):
        yield restoration.denoise_nl_means(image, 5, 6, share * noise, sigma=noise, preserve_range=True)


def block_matching(image, noise):
    """BM3D or BM4D. Their licence is for research only, so they are no dependency."""
    import bm3d
    import bm4d

    yield bm3d.bm3d(image, noise) if image.ndim == 2 else bm4d.bm4d(image, noise)


def richardson_lucy(counts, sigma):
    sharp = np.full_like(counts, counts.mean())
    for _ in range(300):
        quotient = counts / np.maximum(ndi.gaussian_filter(sharp, sigma), 1e-9)
        sharp = sharp * ndi.gaussian_filter(quotient, sigma)
        yield sharp


def _opened(image, radius):
    return morphology.opening(image, morphology.disk(radius, decomposition="sequence"))


def top_hats(image):
    for width in (1, 2, 3):
        smooth = ndi.gaussian_filter(image, width)
        yield from (image - _opened(smooth, radius) for radius in (4, 6, 8, 11, 15, 20))


def rolling_balls(image):
    smooth = ndi.uniform_filter(image, 3)
    return (image - restoration.rolling_ball(smooth, radius=radius) for radius in (5, 8, 12, 18, 25))


def two_openings(image, smallest, largest):
    for width in (0.7, 1, 1.5, 2):
        smooth = ndi.gaussian_filter(image, width)
        yield _opened(smooth, round(smallest / 2)) - _opened(smooth, round(largest / 2))


def differences_of_gaussians(image):
    for narrow in (1, 1.5, 2, 3):
        yield from (ndi.gaussian_filter(image, narrow) - ndi.gaussian_filter(image, wide) for wide in (6, 10, 16, 25))


def flat_fields(image):
    return (image / ndi.gaussian_filter(image, share * max(image.shape)) for share in (0.1, 0.2, 0.3, 0.5))


def n4(image):
    """With SimpleITK's defaults and Otsu's mask, on a copy of about 48 pixels a side."""
    import SimpleITK

    scan = SimpleITK.GetImageFromArray(np.maximum(image, 1e-3).astype(np.float32))
    factors = [max(1, side // 48) for side in scan.GetSize()]
    corrector = SimpleITK.N4BiasFieldCorrectionImageFilter()
    corrector.Execute(SimpleITK.Shrink(scan, factors), SimpleITK.Shrink(SimpleITK.OtsuThreshold(scan, 0, 1), factors))
    yield image / np.exp(SimpleITK.GetArrayFromImage(corrector.GetLogBiasFieldAsImage(scan)))

"""The tools that people use now. Each function yields an answer for every setting that is tried."""

import numpy as np
import scipy.fft
import scipy.ndimage as ndi
from skimage import morphology, restoration


def gaussians(image):
    return (ndi.gaussian_filter(image, width) for width in np.geomspace(0.4, 5, 24))


def _on_an_even_scale(method, image, truth):
    """Give a method the image and its true noise, on a scale on which that is alike at every brightness."""
    bins = np.array_split(np.argsort(truth, axis=None), 24)
    brightness = [truth.flat[pixels].mean() for pixels in bins]
    deviations = [np.std(image.flat[pixels] - truth.flat[pixels]) for pixels in bins]
    values = np.linspace(min(image.min(), truth.min()), max(image.max(), truth.max()), 1024)
    scale = np.cumsum(np.diff(values)[0] / np.interp(values, brightness, deviations))
    even, even_truth = np.interp(image, values, scale), np.interp(truth, values, scale)
    noise = even - even_truth
    for answer in method(even, noise - noise.mean()):
        restored = np.interp(answer, scale, values)
        yield restored + image.mean() - restored.mean()


def _non_local_means(image, noise):
    deviation = noise.std()
    for share in (0.4, 0.6, 0.8, 1.1, 1.5):
        yield restoration.denoise_nl_means(image, 5, 6, share * deviation, sigma=deviation, preserve_range=True)


def non_local_means(image, truth):
    yield from _non_local_means(image, image - truth)
    yield from _on_an_even_scale(_non_local_means, image, truth)


def _bm3d(image, noise):
    """Its licence, like BM4D's, is for research only, so it is no dependency."""
    import bm3d

    vars(np).setdefault("trapz", np.trapezoid)  # it still calls NumPy's by the old name

    yield bm3d.bm3d(image, noise.std())
    yield bm3d.bm3d(image, ndi.gaussian_filter(abs(np.fft.fft2(noise)) ** 2, 6, mode="wrap"))


def bm3d(image, truth):
    """Given the noise's curve, and either its deviation or its whole spectrum."""
    return _on_an_even_scale(_bm3d, image, truth)


def bm4d(magnitudes, deviation):
    """As it is, and with the floor of Rician noise taken off."""
    import bm4d

    answer = bm4d.bm4d(magnitudes, deviation)
    yield answer
    yield np.sqrt(np.maximum(answer**2 - deviation**2, 0))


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


def moving_averages(film):
    return (ndi.uniform_filter1d(film, frames, axis=0) for frames in (3, 5, 7, 9))


def gaussians_in_time(film):
    for in_time in (0.5, 1, 1.5, 2, 3, 5):
        for in_space in (0, 0.4, 0.6, 0.8, 1.1, 1.5):
            yield ndi.gaussian_filter(film, (in_time, *[in_space] * (film.ndim - 1)))


def mp_pca(series, deviation=0.0):
    """DIPY's. With `deviation`, also without the Rician floor."""
    from dipy.denoise.localpca import mppca

    volumes = np.moveaxis(series if series.ndim == 4 else series[:, None], 0, -1)
    for radius in [2] if series.ndim == 4 else [np.array([0, side, side]) for side in (4, 7, 11)]:
        answer = np.moveaxis(mppca(volumes, patch_radius=radius), -1, 0).reshape(series.shape)
        yield answer
        if deviation:
            yield np.sqrt(np.maximum(answer**2 - deviation**2, 0))


def richardson_lucy_in_a_stack(light, psf, iterations):
    """With nothing outside the stack, as most programs pad it. It yields every tenth estimate."""
    shape = [
        scipy.fft.next_fast_len(side + reach // 2, real=True)
        for side, reach in zip(light.shape, psf.shape, strict=True)
    ]
    inside = tuple(map(slice, light.shape))
    wrapped = np.zeros(shape, np.float32)
    np.add.at(
        wrapped,
        np.ix_(*((np.arange(side) - side // 2) % size for side, size in zip(psf.shape, shape, strict=True))),
        psf,
    )
    transfer = scipy.fft.rfftn(wrapped)

    def filtered(values, gains):
        return scipy.fft.irfftn(scipy.fft.rfftn(values, shape) * gains, shape)[inside]

    sharp = np.full_like(light, light.mean())
    sensitivity = filtered(np.ones_like(light), transfer.conj())
    for number in range(1, iterations + 1):
        sharp = sharp * filtered(light / np.maximum(filtered(sharp, transfer), 1e-6), transfer.conj()) / sensitivity
        if number % 10 == 0:
            yield sharp

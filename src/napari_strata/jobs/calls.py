"""The jobs as the functions that scripts call."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arguments import read_arguments
from ..core.image import Image
from ..run.observer import Observer
from .base import Job
from .denoise import Denoise
from .running import JobRun


def _answer(job: Job, image: Any, channel_axis: Any, batch_axes: Any, spacing: Any) -> np.ndarray:
    array, layout, _ = read_arguments(image, channel_axis, batch_axes, spacing)
    values = JobRun(job, array, layout).whole(Observer()).values
    if isinstance(image, Image) and image.data.shape != values.shape:
        alpha = np.asarray(image.data[..., -1:], values.dtype)
        return np.concatenate([values, alpha], axis=-1)
    return values


def denoise(
    image: Any,
    *,
    strength: float = 1.0,
    rician: bool = False,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
) -> np.ndarray:
    """Remove the noise of an image, with nothing to tune.

    The noise of each channel and frame is measured in its flat patches: how it grows with the
    brightness, and how it is correlated. On a scale on which it is even, one level of the `BVL2`
    ladder and one of the `Hessian` ladder guide a Wiener filter, which guides a filter over groups of
    similar patches. The four are blended with the weights of least estimated error.

    Parameters
    ----------
    image : array_like or Image
        As for `decompose`. NaN stays NaN; masked regions and single hot pixels stay as they are.
    strength : float
        Treat the noise as so many times what was measured. 0 returns the image.
    rician : bool
        The values are MRI magnitudes. The floor by which their noise lifts dark regions is taken off too.
    channel_axis, batch_axes, spacing
        As for `decompose`. Each channel is treated on its own.

    Returns
    -------
    ndarray
        Of the image's shape and in its units: float32, or float64 for float64 input. The mean is
        kept, unless `rician`.

    Warns
    -----
    ConvergenceWarning
        If a level does not reach its accuracy.

    References
    ----------
    Herbreteau and Kervrann (2022), "Towards a unified view of unsupervised non-local methods for image
    denoising: the NL-Ridge approach". Ramani, Blu and Unser (2008), "Monte-Carlo SURE".

    Examples
    --------
    >>> import numpy as np, napari_strata as ns, skimage.data
    >>> clean = skimage.data.coins()
    >>> noisy = clean + np.random.default_rng(0).normal(0, 20, clean.shape)
    >>> bool(np.std(ns.denoise(noisy) - clean) < 10)
    True
    """
    return _answer(Denoise(strength, rician), image, channel_axis, batch_axes, spacing)

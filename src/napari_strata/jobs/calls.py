"""The jobs as the functions that scripts call."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arguments import Subject, read_arguments
from ..core.image import Image, Origin
from ..core.overlays import placed, with_overlays_placed
from ..core.parameters import changed, parameters_of
from ..core.psf import beads_of
from ..core.text.docstrings import documented
from ..run.channels.job import JOBS, Job
from ..run.channels.job_run import JobRun
from ..run.observer import Observer
from ..store.history import Step, after
from ..store.known_arrays import remember, with_steps_of
from .correct_shading import CorrectShading
from .deconvolve import Deconvolve
from .denoise import Denoise
from .fitting_shading import Shading, shading_of
from .keep_sizes import KeepSizes
from .remove_background import RemoveBackground


def _prepared(
    job: Job, image: Any, channel_axis: Any, batch_axes: Any, spacing: Any, series_axis: Any = None
) -> tuple[JobRun, Origin]:
    """Return the run, and the origin of its answer."""
    axes = channel_axis, batch_axes, spacing, series_axis
    array, layout, origin = read_arguments(image, *axes, takes_series=job.takes_series)
    step = Step.of(job.name, changed(job))
    step = step.on(origin, layout, takes_series=job.takes_series, typed_spacing=spacing is not None)
    return JobRun(job.completed(origin, layout), array, layout), after(with_steps_of(image, origin), step)


def _answer(job: Job, image: Any, *axes: Any) -> np.ndarray:
    """`axes` are the arguments of `read_arguments`."""
    run, origin = _prepared(job, image, *axes)
    values = run.whole(Observer()).values
    if isinstance(image, Image) and image.data.shape != values.shape:
        alpha = np.asarray(image.data[..., -1:], values.dtype)
        values = np.concatenate([values, alpha], axis=-1)
    remember(values, origin.history)
    return values


def _unit_of(image: Any, spacing: Any, unit: str | None) -> str | None:
    """Return that of the image's voxel size, or None if it has none. A typed size is in µm by default."""
    own = image.unit if isinstance(image, Image) and image.spacing else None
    return (unit or own or "um") if spacing is not None else own and (unit or own)


@documented(Denoise)
def denoise(
    image: Any,
    *,
    strength: float = 1.0,
    rician: bool = False,
    hot_pixels: bool = False,
    noise_level: float | None = None,
    noise_map: Any = None,
    measure: bool = False,
    series_axis: int | None = None,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
) -> np.ndarray:
    """Remove the noise of an image, with nothing to tune.

    The noise of each channel is measured in its flat patches: how it grows with the brightness, how
    it is correlated, and how it differs from place to place. After a generalised Anscombe transform, one
    level of the `BVL2` ladder and one of the `Hessian` ladder guide a Wiener filter, which guides a filter
    over groups of similar patches. The four are blended by Monte-Carlo SURE.

    In a series, that is done to the mean frame. What each frame adds to it is estimated by a low-rank
    filter and by Wiener filters over one to 32 frames, which are blended in the same way.

    Parameters
    ----------
    {image}
    {parameters}
    {series}
    {axes}

    Returns
    -------
    ndarray
        Of the image's shape and in its units: float32, or float64 for float64 input.
        The mean is kept, unless `rician`. Masked regions stay as they are.

    Warns
    -----
    UserWarning
        If the noise could not be measured, or next to nothing was removed.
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
    >>> film = np.random.default_rng(0).poisson(clean[:96, :96] / 10, (12, 96, 96))
    >>> bool(np.std(ns.denoise(film, series_axis=0) - clean[:96, :96] / 10) < 0.7)
    True
    """
    deviations = placed("noise_map", "map", noise_map, image)
    job = Denoise(strength, rician, hot_pixels, noise_level, deviations, measure)
    return _answer(job, image, channel_axis, batch_axes, spacing, series_axis)


@documented(Deconvolve)
def deconvolve(
    image: Any,
    *,
    sigma: float | Sequence[float] | None = None,
    psf: Any = None,
    strength: float = 1.0,
    aperture: float | None = None,
    wavelength: float | Sequence[float] | None = None,
    microscope: str | Sequence[str] | None = None,
    refractive_index: float | None = None,
    psf_spacing: Sequence[float] | None = None,
    unit: str | None = None,
    sample_index: float | None = None,
    optical_axis: int | None = None,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
) -> np.ndarray:
    """Remove the blur of an image, as far as its noise allows.

    The image is denoised, and then sharpened by Richardson-Lucy iterations above the camera's offset.
    Give the blur as optics, as `sigma` or as `psf`. With none, it comes from the optics of an `Image`,
    or else sigma is 1.

    Parameters
    ----------
    {image}
    {parameters}
    {axes}

    Returns
    -------
    ndarray
        Of the image's shape and in its units: float32, or float64 for float64 input.
        It has the image's sum.

    Warns
    -----
    ConvergenceWarning
        If a level does not reach its accuracy.

    References
    ----------
    Richardson (1972), Lucy (1974), and Biggs and Andrews (1997), "Acceleration of iterative image
    restoration algorithms".

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> from scipy.ndimage import gaussian_filter
    >>> step = np.repeat([0.0, 100.0], 16) * np.ones((8, 1))
    >>> blurred = gaussian_filter(step, 2)
    >>> bool(np.diff(ns.deconvolve(blurred + 5, sigma=2)).max() > 1.5 * np.diff(blurred).max())
    True
    """
    psf, psf_spacing = beads_of(psf, psf_spacing, _unit_of(image, spacing, unit))
    job = Deconvolve(
        aperture=aperture,
        wavelength=wavelength,
        microscope=microscope,
        sigma=sigma,
        psf=psf,
        strength=strength,
        refractive_index=refractive_index,
        psf_spacing=psf_spacing,
        unit=unit,
        sample_index=sample_index,
        optical_axis=optical_axis,
    )
    return _answer(job, image, channel_axis, batch_axes, spacing)


@documented(RemoveBackground)
def remove_background(
    image: Any,
    size: float | None = None,
    *,
    objects: str | None = None,
    ground: str | None = None,
    background: bool = False,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
) -> np.ndarray:
    """Subtract all that is larger than the objects, with its edges, and keep their intensities.

    An automatic size is logged to ``napari_strata`` at the level INFO.

    Parameters
    ----------
    {image}
    {parameters}
    {axes}

    Returns
    -------
    ndarray
        Of the image's shape and in its units: float32, or float64 for float64 input.
        Dark objects come out below the level of the empty areas.

    Warns
    -----
    ConvergenceWarning
        If a level does not reach its accuracy.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> spots = np.zeros((64, 64))
    >>> spots[10:16, 10:16] = spots[30:50, 30:50] = 100
    >>> left = ns.remove_background(spots + 50 + 0.2 * np.arange(64), 30)
    >>> left[[12, 40, 55], [12, 40, 10]].round(-1).astype(int).tolist()
    [100, 100, 0]
    """
    return _answer(RemoveBackground(size, objects, ground, background), image, channel_axis, batch_axes, spacing)


@documented(KeepSizes)
def keep_sizes(
    image: Any,
    smallest: float = 0.0,
    largest: float | None = None,
    *,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
) -> np.ndarray:
    """Keep the structures whose diameter lies between two sizes, whatever their contrast.

    The answer is the difference of two `BVL1` levels of the denoised image. A fibre counts as twice its
    width. An automatic size is logged to ``napari_strata`` at the level INFO.

    Parameters
    ----------
    {image}
    {parameters}
    {axes}

    Returns
    -------
    ndarray
        Of the image's shape and in its units: float32, or float64 for float64 input.
        Dark structures are negative.

    Warns
    -----
    ConvergenceWarning
        If a level does not reach its accuracy.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> spots = np.zeros((64, 64))
    >>> spots[10:16, 10:16] = spots[30:50, 30:50] = 100
    >>> kept = ns.keep_sizes(spots, 3, 10)
    >>> round(kept[12, 12]), round(kept[40, 40])
    (100, 0)
    """
    return _answer(KeepSizes(smallest, largest), image, channel_axis, batch_axes, spacing)


@documented(CorrectShading)
def correct_shading(
    image: Any,
    *,
    mask: Any = None,
    cause: str | None = None,
    field: bool = False,
    flat: Any = None,
    dark: Any = None,
    offset: float | Sequence[float] | None = None,
    saved_field: Any = None,
    series_axis: int | None = None,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
) -> np.ndarray:
    """Divide out the bias field of an MRI scan, or the flat field of a microscope.

    The frames of a series share one field, so that the ratios between them stay. Tiles or wells that show different
    things give a much better field than one frame can. `fit_shading` finds one for many files.

    Parameters
    ----------
    {image}
    {parameters}
    {series}
    {axes}

    Returns
    -------
    ndarray
        Of the image's shape and in its units: float32, or float64 for float64 input.
        It is ``(image - offset) / field + offset``, or ``(image - dark) / field``.
        An estimated field keeps the mean within the mask, and one from `flat` has the mean 1.

    References
    ----------
    Mangin (2000), "Entropy minimization for automatic correction of intensity nonuniformity".
    Peng et al. (2017), "A BaSiC tool for background and shading correction of optical microscopy images".

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> y, x = np.indices((96, 96)) - 48
    >>> shaded = 200 - (y**2 + x**2) / 60
    >>> bool(ns.correct_shading(shaded).std() < shaded.std() / 5)
    True
    """
    images = {"mask": mask, "flat": flat, "dark": dark, "saved_field": saved_field}
    given: Any = offset
    job = CorrectShading(cause=cause, field=field, offset=given, **with_overlays_placed(CorrectShading, images, image))
    return _answer(job, image, channel_axis, batch_axes, spacing, series_axis)


@documented()
def fit_shading(
    images: Sequence[Any],
    *,
    cause: str | None = None,
    offset: float | Sequence[float] | None = None,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
) -> Shading:
    """Find one shading field for each channel of many images, such as the tiles or wells of a folder.

    At most 256 frames are read, one at a time.

    Parameters
    ----------
    images : sequence of array_like, Image or path
        With frames of one size, and the same channels.
    cause, offset : optional
        As for `correct_shading`.
    {axes}

    Returns
    -------
    Shading
        The field and the camera's offset.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> y, x = np.indices((64, 64)) - 32
    >>> wells = [brightness * (1 - (y**2 + x**2) / 6000) for brightness in (100, 300, 200)]
    >>> field, offset = ns.fit_shading(wells)
    >>> even = ns.correct_shading(wells[0], saved_field=field, offset=offset)
    >>> bool(even.std() < wells[0].std() / 5)
    True
    """
    from ..io.reading import open_image

    if isinstance(images, str | PathLike | Image) or not len(images):
        raise ValueError("images must be a list of images or of their files, such as sorted(folder.glob('*.tif')).")

    def subject(number: int) -> Subject:
        given = images[number]
        image = open_image(Path(given).expanduser()) if isinstance(given, str | PathLike) else given
        return read_arguments(image, channel_axis, batch_axes, spacing)

    given_offset: Any = offset
    first = subject(0)
    job = CorrectShading(cause=cause, offset=given_offset).completed(first.origin, first.layout)
    return shading_of(job, len(images), lambda number: subject(number)[:2], Observer())


@documented()
def process_large(
    job: Callable[..., np.ndarray],
    image: Any,
    path: str | PathLike[str],
    *,
    tile: int | Sequence[int] | None = None,
    client: Any = None,
    overwrite: bool = False,
    series_axis: int | None = None,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
    **parameters: Any,
) -> Image:
    """Run a job on an image beyond memory, into a file, and return that file unread.

    Channels and frames go one by one, and in overlapping tiles if one does not fit. Each channel is
    studied as a whole first, so that all its tiles are treated alike. The same call resumes a run that
    was interrupted, from the folder ``NAME.unfinished`` beside the file.

    Parameters
    ----------
    job : callable
        `denoise`, `deconvolve`, `remove_background`, `keep_sizes` or `correct_shading`. Give its
        further arguments by name.
    {image}
    path : path
        Ends in .ome.zarr, .ome.tif or .tif. On a cluster, every worker must reach its folder under this name.
    tile : int or sequence of int, optional
        The side of a tile, in pixels. By default a frame is tiled only if it does not fit in memory.
    client : distributed.Client, optional
        A cluster to run on, in place of local threads.
    overwrite : bool
        Whether to replace an existing file.
    {series}
    {axes}

    Returns
    -------
    Image
        The file, whose pixels are read on demand.

    Examples
    --------
    >>> import napari_strata as ns, skimage.data
    >>> coins = skimage.data.coins()[100:164, :64]
    >>> ns.process_large(ns.keep_sizes, coins, "spots.ome.zarr", tile=32, largest=10).data.shape
    (64, 64)
    """
    from ..io.reading import open_image
    from ..large.large_job import write_job

    kind = JOBS.get(getattr(job, "__name__", "").replace("_", "-"))
    if kind is None:
        raise TypeError(f"job must be a function such as napari_strata.denoise, not {job!r}.")
    if unknown := set(parameters) - set(parameters_of(kind)):
        raise TypeError(f"{job.__name__} takes {', '.join(parameters_of(kind))}, and no {', '.join(sorted(unknown))}.")
    if "psf" in parameters:
        unit = _unit_of(image, spacing, parameters.get("unit"))
        parameters["psf"], parameters["psf_spacing"] = beads_of(parameters["psf"], parameters.get("psf_spacing"), unit)
    values = with_overlays_placed(kind, parameters, image)
    if series_axis is not None and not kind.takes_series:
        raise TypeError(f"{job.__name__} takes frames one by one: name that axis in batch_axes.")
    run, origin = _prepared(kind(**values), image, channel_axis, batch_axes, spacing, series_axis)
    write_job(run, origin, path, Observer(), tile=tile, client=client, overwrite=overwrite)
    return open_image(Path(path).expanduser())

"""The functions that scripts call for a ladder or a norm. Those of the jobs are in `jobs.calls`."""

from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from . import engine
from .core.arguments import Subject, read_arguments
from .core.options import BmoOptions, Options
from .core.text.docstrings import documented
from .engine.control import MAX_ITERATIONS
from .models import BVL2, Model
from .results.decomposition import Decomposition, Level
from .run.backward import extended_backward
from .run.in_memory import each_level, read_to_measure, whole_result
from .run.observer import Observer
from .run.oscillation import BmoNorm, Oscillation
from .run.plan import Plan
from .store.known_arrays import with_steps_of


def _plan(image: Any, subject: Subject, model: Any, options: Options) -> Plan:
    if model is None:
        model = BVL2()
    if not isinstance(model, Model):
        raise TypeError(f"model must be an instance such as napari_strata.BVL2(), not {model!r}.")
    return Plan.of(subject.array, model, options, subject.layout, with_steps_of(image, subject.origin))


@documented(Options)
def decompose(
    image: Any,
    model: Model | None = None,
    *,
    levels: int | None = None,
    lambda0: float | None = None,
    ratio: float | None = None,
    lambdas: Sequence[float] | None = None,
    tol: float = 1e-3,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
    stop: str | None = None,
    stop_threshold: float = 0.01,
    max_iterations: int = MAX_ITERATIONS,
    stabilise: bool = False,
) -> Decomposition:
    """Split an image into layers by scale: ``image = u_0 + u_1 + ... + residual``.

    Level j minimises the model's energy, at ``lambda0 * ratio**j``, on what the levels before it
    left. For the default model that is ``TV(u) + lambda_j * sum(|r - u|**2)``.

    Parameters
    ----------
    {image}
    model : Model, optional
        `BVL2` by default.
    {parameters}
    {axes}

    Returns
    -------
    Decomposition
        The layers, the residual, and a report on each level.

    Warns
    -----
    ConvergenceWarning
        For each level that does not reach `tol`.

    References
    ----------
    Tadmor, Nezzar and Vese (2004), "A multiscale image representation using hierarchical
    (BV, L2) decompositions".

    Examples
    --------
    >>> import napari_strata as ns, skimage.data
    >>> result = ns.decompose(skimage.data.coins(), levels=6)
    >>> result.layers.shape
    (6, 303, 384)
    >>> all(report.gap <= 1e-3 for report in result.reports)
    True
    """
    options = Options(levels, lambda0, ratio, tol, stop, stop_threshold, max_iterations, stabilise, lambdas)
    subject = read_arguments(image, channel_axis, batch_axes, spacing)
    return whole_result(subject.array, _plan(image, subject, model, options), Observer())


@documented(Options)
def iter_levels(
    image: Any,
    model: Model | None = None,
    *,
    levels: int | None = None,
    lambda0: float | None = None,
    ratio: float | None = None,
    lambdas: Sequence[float] | None = None,
    tol: float = 1e-3,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
    stop: str | None = None,
    stop_threshold: float = 0.01,
    max_iterations: int = MAX_ITERATIONS,
    stabilise: bool = False,
) -> Iterator[Level]:
    """Yield each level of `decompose` as soon as it is done.

    Bad arguments are refused at the call. No level is kept, so memory does not grow with their number.

    Parameters
    ----------
    {image}
    model : Model, optional
        `BVL2` by default.
    {parameters}
    {axes}

    Yields
    ------
    Level
        Its layer, what is left after it, and its report.

    Examples
    --------
    >>> import napari_strata as ns, skimage.data
    >>> coins = skimage.data.coins()[100:164, :64]
    >>> [level.report.converged for level in ns.iter_levels(coins, levels=2)]
    [True, True]
    """
    options = Options(levels, lambda0, ratio, tol, stop, stop_threshold, max_iterations, stabilise, lambdas)
    subject = read_arguments(image, channel_axis, batch_axes, spacing)
    return each_level(subject.array, _plan(image, subject, model, options), Observer())


@documented(Options)
def decompose_large(
    image: Any,
    path: str | PathLike[str],
    model: Model | None = None,
    tile: int | Sequence[int] | None = None,
    client: Any = None,
    *,
    levels: int | None = None,
    lambda0: float | None = None,
    ratio: float | None = None,
    lambdas: Sequence[float] | None = None,
    tol: float = 1e-3,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
    stop: str | None = None,
    stop_threshold: float = 0.01,
    max_iterations: int = MAX_ITERATIONS,
    stabilise: bool = False,
    overwrite: bool = False,
) -> Decomposition:
    """Decompose piece by piece into a ``.strata.zarr`` store, and return the result as Dask arrays.

    Frames run in parallel, with the result of `decompose`. The same call resumes
    a run that was interrupted.

    Parameters
    ----------
    {image}
    path : path
        The store. On a cluster, every worker must reach it under this name.
    model : Model, optional
        `BVL2` by default.
    tile : int or sequence of int, optional
        The side of a tile, in pixels; for `BVL2` and plain `BVL1`. By default a frame is tiled only
        if it does not fit in memory. Reports give the gap of the whole frame.
    client : distributed.Client, optional
        A cluster to run on, in place of local threads.
    {parameters}
    {axes}
    overwrite : bool
        Replace a finished result, or an unfinished run of other input or options.

    Returns
    -------
    Decomposition
        Its arrays read from the store on demand.

    Examples
    --------
    >>> import napari_strata as ns, skimage.data
    >>> coins = skimage.data.coins()[100:164, :64]
    >>> result = ns.decompose_large(coins, "coins.strata.zarr", tile=32, levels=2)
    >>> result.cumulative[1, :10, :10].compute().shape
    (10, 10)
    """
    from .large.large_run import LargeRun

    options = Options(levels, lambda0, ratio, tol, stop, stop_threshold, max_iterations, stabilise, lambdas)
    subject = read_arguments(image, channel_axis, batch_axes, spacing)
    plan = _plan(image, subject, model, options)
    return LargeRun(subject.array, path, plan, Observer(), tile=tile, client=client, overwrite=overwrite).result()


def extend_backward(result: Decomposition) -> Decomposition:
    """Add the coarse levels that a `BVL2` ladder has missed, because its first lambda was too large.

    Layer 0 is peeled as by `DualBVL2`, at ever smaller lambda, until the next cartoon would be flat.
    The cartoons become the first levels of the result, so that its sum is unchanged.

    Parameters
    ----------
    result : Decomposition
        Of `BVL2`, without `stabilise`, and small enough for memory.

    Returns
    -------
    Decomposition
        With the levels numbered anew from 0; or `result` itself, if no level is missing.

    References
    ----------
    Tadmor, Nezzar and Vese (2004), sections 2.3 and 2.4.

    Examples
    --------
    >>> import napari_strata as ns, skimage.data
    >>> result = ns.decompose(skimage.data.coins()[:128, :128], lambda0=0.01, levels=2)
    >>> ns.extend_backward(result).lambdas[-4:].tolist()
    [0.0025, 0.005, 0.01, 0.02]
    """
    return extended_backward(result, Observer())


def show(result: Decomposition, viewer: Any = None) -> list[Any]:
    """Add a result to napari as a widget would, with the strip of levels, the mixer and the Energies dock.

    In a script, call ``napari.run()`` afterwards, which keeps the window open.

    Parameters
    ----------
    result : Decomposition
    viewer : napari.Viewer, optional
        By default the current one, or a new one.

    Returns
    -------
    list of napari.layers.Layer
        The new layers.

    Examples
    --------
    >>> import napari_strata as ns, skimage.data
    >>> layers = ns.show(ns.decompose(skimage.data.coins()))  # doctest: +SKIP
    """
    if not isinstance(result, Decomposition):
        raise TypeError(
            f"show takes what decompose or load returns, not {type(result).__name__}: use viewer.add_image."
        )
    from .viewer.showing import show_result

    return show_result(result, viewer)


class GNorm(NamedTuple):
    """Bounds between which a G norm lies.

    Attributes
    ----------
    lower, upper : float

    Examples
    --------
    >>> import napari_strata as ns
    >>> bounds = ns.g_norm([[0, 0, 4, 4]])
    >>> bounds.lower <= bounds.upper
    True
    """

    lower: float
    upper: float


@documented()
def g_norm(
    image: Any,
    *,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
) -> GNorm:
    """Bracket Meyer's G norm of ``image - mean``: the least ``max|g|`` with ``div g = image - mean``.

    The norm is small for what oscillates. A `BVL2` layer is flat exactly when ``1 / (2 * lambda)``
    is at least the norm of its input.

    Parameters
    ----------
    {image}
    {axes}

    Returns
    -------
    GNorm
        With batch axes, the bounds of the largest norm among the frames.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> step = np.repeat([0.0, 100.0], 16) * np.ones((8, 1))
    >>> np.round(ns.g_norm(step), -1).tolist()  # half the height, times 16 pixels
    [800.0, 800.0]
    """
    array, layout, _ = read_arguments(image, channel_axis, batch_axes, spacing)
    values = read_to_measure(array, layout, Observer(), copies=1)
    brackets = [engine.bracket_g_norm(layout.frame(values, index), layout.grid) for index in layout.frame_indices()]
    return GNorm(*np.max(brackets, axis=0).tolist())


@documented(BmoOptions)
def bmo_norm(image: Any, method: str = "exact", power: int = 1, *, channel_axis: int | None = None) -> BmoNorm:
    """Return the largest ``mean(|g - mean g|**power)**(1 / power)`` over cubes of side 2 or more.

    "ascent" and "open-set" find a local maximum, and the value of an open set can exceed that of every cube.

    Parameters
    ----------
    image : array_like
        With up to three spatial axes. Cubes are counted in pixels, whatever their spacing.
    {parameters}
    channel_axis : int, optional
        An axis over which ``|.|`` is the Euclidean length.

    Returns
    -------
    BmoNorm
        The value, and where it is reached.

    References
    ----------
    Le and Vese (2005), "Image decomposition using total variation and div(BMO)", sections 2 and 3.

    Examples
    --------
    >>> import napari_strata as ns
    >>> ns.bmo_norm([[0, 0, 0], [0, 8, 8], [0, 0, 0]]).value
    4.0
    """
    return Oscillation(image, channel_axis, BmoOptions(method, power)).norm()

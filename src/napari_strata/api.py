"""The functions that scripts call."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from . import engine
from .core import intake
from .core.image import Image, Origin
from .core.layout import Layout
from .core.options import Options
from .engine.control import MAX_ITERATIONS
from .models import BVL2, Model
from .results.decomposition import Decomposition, Level
from .run.in_memory import Hierarchy


def checked_model(model: Any) -> Model:
    if model is None:
        return BVL2()
    if not isinstance(model, Model):
        raise TypeError(f"model must be an instance such as napari_strata.BVL2(), not {model!r}.")
    return model


def read_arguments(image: Any, channel_axis: Any, batch_axes: Any, spacing: Any) -> tuple[Any, Layout, Origin]:
    """Return the array and how to read its axes. An `Image` answers for what the arguments leave open."""
    if not isinstance(image, Image):
        array = intake.as_array(image)
        layout = Layout.checked(array.shape, channel_axis, batch_axes, spacing)
        return array, layout, Origin.of(layout)
    array = intake.as_array(image.without_alpha)
    layout = (
        Layout.checked(array.shape, channel_axis, batch_axes, None)
        if channel_axis is not None or np.size(batch_axes)
        else image.layout()
    )
    steps = [image.steps[axis] for axis in layout.spatial_axes] if spacing is None else spacing
    layout = Layout.checked(array.shape, layout.channel_axis, layout.batch_axes, steps)
    given = {} if spacing is None else {image.axes[axis]: layout.step(axis) for axis in layout.spatial_axes}
    return array, layout, replace(image.origin, spacing=image.spacing | given)


def _hierarchy(image: Any, model: Any, options: Options, *axes: Any) -> Hierarchy:
    array, layout, origin = read_arguments(image, *axes)
    return Hierarchy(array, checked_model(model), options, layout, origin=origin)


def decompose(
    image: Any,
    model: Model | None = None,
    *,
    levels: int | None = None,
    lambda0: float | None = None,
    ratio: float | None = None,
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
    image : array_like or Image
        Real values in their own units, with up to three spatial axes. NumPy (also masked or
        memory-mapped), Dask, Zarr and xarray arrays all work, and are never changed. Pixels that are
        not finite take the nearest finite value for the solve, and are NaN in the result.
        What `read_image` returns brings its own axes and spacing, and its alpha is left out.
    model : Model, optional
        `BVL2` by default.
    levels : int, optional
        The number of layers. By default the ladder goes on until the residual is at the noise, or
        negligible, and two doublings of lambda further.
    lambda0 : float, optional
        The first lambda. By default layer 0 holds the coarsest structure.
    ratio : float, optional
        The factor between successive lambdas; the model's own, usually 2, by default.
    tol : float
        The relative duality gap at which a level is done.
    channel_axis : int, optional
        An axis of channels that share their edges.
    batch_axes : sequence of int
        Axes along which frames are solved one by one, on one shared ladder.
    spacing : sequence of float, optional
        The step along each remaining axis. The layers depend on the ratios only; feature sizes are
        reported in this unit.
    stop : {"noise", "g-norm", "layer-change", "energy-change"}, optional
        The rule that ends the ladder. With a rule, `levels` is an upper limit.
    stop_threshold : float
        The fraction of the image's own G norm, RMS or energy at which the rule is met.
    max_iterations : int
        The budget of one level of one frame.
    stabilise : bool
        Solve on a square-root scale, fitted to each frame, on which photon noise has a deviation of 1.
        The layers still add up in the image's units; lambda and the reports are on that scale.

    Returns
    -------
    Decomposition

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
    options = Options(levels, lambda0, ratio, tol, stop, stop_threshold, max_iterations, stabilise)
    (result,) = _hierarchy(image, model, options, channel_axis, batch_axes, spacing).results(snapshots=False)
    return result


def iter_levels(
    image: Any,
    model: Model | None = None,
    *,
    levels: int | None = None,
    lambda0: float | None = None,
    ratio: float | None = None,
    tol: float = 1e-3,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
    stop: str | None = None,
    stop_threshold: float = 0.01,
    max_iterations: int = MAX_ITERATIONS,
    stabilise: bool = False,
) -> Iterator[Level]:
    """Yield each level of `decompose`, whose arguments these are, as soon as it is done.

    Bad arguments are refused at the call. No level is kept, so memory does not grow with their number.
    """
    options = Options(levels, lambda0, ratio, tol, stop, stop_threshold, max_iterations, stabilise)
    return _hierarchy(image, model, options, channel_axis, batch_axes, spacing).levels()


class GNorm(NamedTuple):
    """Bounds between which a G norm lies."""

    lower: float
    upper: float


def g_norm(
    image: Any,
    *,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
) -> GNorm:
    """Bracket Meyer's G norm of ``image - mean``: the least ``max|g|`` with ``div g = image - mean``.

    The norm is small for what oscillates. A `BVL2` layer is flat exactly when ``1 / (2 * lambda)``
    is at least the norm of its input. The arguments are those of `decompose`; with batch axes, the
    bounds are those of the largest norm among the frames.
    """
    hierarchy = _hierarchy(image, None, Options(), channel_axis, batch_axes, spacing)
    hierarchy.room_for_levels(1)
    values, layout = hierarchy.read(), hierarchy.layout
    brackets = [engine.bracket_g_norm(layout.frame(values, index), layout.grid) for index in layout.frame_indices()]
    return GNorm(*np.max(brackets, axis=0).tolist())

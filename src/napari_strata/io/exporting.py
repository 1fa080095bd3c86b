"""Parts of a result as files for Fiji and for neuroimaging tools."""

import operator
import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from ..core import intake
from ..core.image import Image
from ..core.lazy_array import at_level
from ..results.decomposition import Decomposition
from ..results.provenance import origin_after
from ..results.stacks import named_stacks
from ..store.history import EXPORT
from ..store.known_arrays import with_steps_of
from .writers.by_suffix import checked_format, type_for, write_array

LEVEL_LETTER = "L"


def stack_or_level(result: Decomposition, name: str, level: int | None) -> Any:
    stacks = named_stacks(result)
    if name not in stacks:
        raise ValueError(f"This result has no {name!r}. It has: {', '.join(stacks)}.")
    if level is None:
        return stacks[name]
    count = len(result.reports)
    if not -count <= operator.index(level) < count:
        raise ValueError(f"This result has levels 0 to {count - 1}, and no level {level}.")
    return at_level(stacks[name], level % count)


def export(
    result: Decomposition | Image,
    path: str | PathLike[str],
    what: Any = "cumulative",
    *,
    level: int | None = None,
    overwrite: bool = False,
    dtype: Any = None,
) -> None:
    """Write part of a result as TIFF, OME-Zarr, NIfTI or PNG, by the suffix of `path`.

    Parameters
    ----------
    result : Decomposition or Image
        With an `Image`, `what` is an array, such as a job's answer. It gets the image's axes and geometry.
        The file records the steps of a job's answer that you have not changed, and those of the image's own `data`.
    path : path
        Ends in .tif, .ome.tif, .ome.zarr, .nii, .nii.gz or .png.
    what : str or array_like
        "cumulative", "layers" or "residual"; where the model has them, "cartoon", "texture",
        "summed texture", "edges" or "depth". Or an array of the image's shape, such as a mix.
    level : int, optional
        One level of the stack; -1 is the last. By default all go along the file's time axis, and any
        frames with them: all frames of level 0 first.
    overwrite : bool
        Whether to replace an existing file.
    dtype : dtype or "same", optional
        The type to write; "same" is that of the `Image`. Values are rounded, and clipped with a warning.

    Examples
    --------
    >>> import napari_strata as ns, skimage.data
    >>> coins = skimage.data.coins()[100:164, :64]
    >>> ns.export(ns.decompose(coins, levels=3), "level1.tif", "layers", level=1)
    >>> ns.read_image("level1.tif").data.shape
    (64, 64)
    """
    checked_format(path)  # a wrong name is refused first
    axes, origin = result.origin.axes, result.origin
    shape = result.data.shape if isinstance(result, Image) else result.layout.shape
    if isinstance(what, str):
        if isinstance(result, Image):
            raise TypeError("An image has no stacks. Give the array to write: export(image, path, denoise(image)).")
        data = stack_or_level(result, what, level)
        origin = origin_after(result, EXPORT, {"stack": what} | ({} if level is None else {"level": level}))
        if level is None:
            axes = LEVEL_LETTER + axes
    elif np.shape(what) == shape:
        data = intake.as_array(what)
        if not (isinstance(result, Image) and what is result.data):
            origin = replace(origin, history="")
        origin = with_steps_of(what, origin)
        if level is not None:
            warnings.warn("level has no effect on an array.", stacklevel=2)
    else:
        raise ValueError(f"The array has the shape {np.shape(what)}, and the image {shape}.")
    own_dtype = result.data.dtype if isinstance(result, Image) else result.layers.dtype
    for warning in write_array(path, data, axes, origin, overwrite=overwrite, dtype=type_for(path, dtype, own_dtype)):
        warnings.warn(warning, stacklevel=2)

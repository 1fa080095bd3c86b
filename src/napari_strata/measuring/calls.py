"""The measurement as the function that scripts call."""

from collections.abc import Sequence
from typing import Any

from ..core.arguments import read_arguments
from ..core.overlays import placed
from ..core.text.docstrings import documented
from ..run.observer import Observer
from .parameters import MeasureSizes
from .running import SizesRun, in_grey
from .spectrum import SizeSpectrum


@documented(MeasureSizes)
def measure_sizes(
    image: Any,
    smallest: float | None = None,
    largest: float | None = None,
    *,
    labels: Any = None,
    objects: str | None = None,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
) -> SizeSpectrum:
    """Measure how much of an image each diameter holds, with no segmentation.

    The denoised image is split by the `BVL1` hierarchy, with four levels an octave. A layer holds the
    structures of one diameter, however faint or bright, and the mean of its positive part is the amount
    of that size. A diameter is four times the area over the perimeter, or six times the volume over
    the surface: that of a disc or a ball, and twice the width of a long band.

    An `Image` in colour is measured by the mean of red, green and blue; name that axis in `batch_axes`
    to measure each. Labels may leave out the axes of channels and frames.

    Parameters
    ----------
    {image}
    {parameters}
    {axes}

    Returns
    -------
    SizeSpectrum
        The spectrum, the typical diameter, the size map and the table.

    Warns
    -----
    ConvergenceWarning
        If a level does not reach its accuracy.
    UserWarning
        If no structure stands out, or the spectrum peaks at an end of its range.

    References
    ----------
    Athavale (2009), section 5.3. Chan and Esedoglu (2005), "Aspects of total variation regularized L1
    function approximation".

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> y, x = np.indices((128, 128)) % 32 - 16
    >>> discs = np.clip(8.5 - np.hypot(y, x), 0, 1)
    >>> round(ns.measure_sizes(discs, spacing=(0.5, 0.5)).typical)
    8
    """
    subject = in_grey(read_arguments(image, channel_axis, batch_axes, spacing))
    labels = placed("labels", "labels", labels, image)
    return SizesRun(MeasureSizes(smallest, largest, objects, labels), subject).measure(Observer())

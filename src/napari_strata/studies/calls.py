"""Repeating steps, as the function that scripts call."""

from os import PathLike
from pathlib import Path
from typing import Any

from ..core.image import Image
from ..io.reading import read_image
from ..measuring.running import SizesRun
from ..run.observer import Observer
from .chain import Chain
from .saved_steps import checked_steps, steps_of


def repeat(
    answer: str | PathLike[str] | Image, image: str | PathLike[str] | Image, *, mask: Any = None, labels: Any = None
) -> Any:
    """Run the steps that made an answer on another image, with that one's own calibration, optics and noise.

    Parameters
    ----------
    answer : path or Image
        A file that a command or the viewer has saved: an image, a table of sizes, or a ``.strata.zarr`` store.
    image : path or Image
    mask, labels : array_like or Image, optional
        Those of this image, if a step had one.

    Returns
    -------
    Image, SizeSpectrum or Decomposition
        As the last step gives. An `Image` carries its steps: ``export(again, path, again.data)`` writes them too.

    Examples
    --------
    >>> import napari_strata as ns, skimage.data
    >>> coins = skimage.data.coins()
    >>> answer = ns.process_large(ns.remove_background, coins[:96, :96], "first.tif", size=60)
    >>> again = ns.repeat("first.tif", ns.Image(data=coins[96:192, :96], axes="YX"))
    >>> bool((again.data == ns.remove_background(coins[96:192, :96], 60)).all())
    True
    """
    if not isinstance(image, str | PathLike | Image):
        raise TypeError('image must be a file or an Image, which knows its axes: Image(data=array, axes="ZYX").')
    steps = (
        checked_steps(answer.name, answer.history) if isinstance(answer, Image) else steps_of(Path(answer).expanduser())
    )
    given = {name: value for name, value in (("mask", mask), ("labels", labels)) if value is not None}
    chain, observer = Chain.for_other_images(steps, tuple(given)), Observer()
    if chain.shares_a_field:
        raise ValueError("One of the steps shares a field between files. Repeat them on a folder, with strata repeat.")
    with chain.up_to_the_last(image if isinstance(image, Image) else read_image(image), observer, given) as ending:
        if isinstance(ending, tuple):
            run, origin = ending
            return Image(data=run.whole(observer).values, **vars(origin))
        return ending.measure(observer) if isinstance(ending, SizesRun) else ending

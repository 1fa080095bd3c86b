"""The level slider: where it starts, and what it says."""

import math
from typing import Any

from ....results.decomposition import Decomposition
from ..placement import LEVEL_LABEL

_SHARE_OF_THE_WAY = 0.38
_FIGURE_SPACE = "\u2007"


def opening_level(result: Decomposition, suggested: int) -> int:
    """Return a level at which the image is clearly simplified: well before the one that leaves out only the noise."""
    if result.model.blurs:  # people deblur to see the sharp image
        return suggested
    if not result.model.coarse_to_fine():
        return (suggested + len(result.reports)) // 2
    return math.ceil(_SHARE_OF_THE_WAY * suggested)


def label_slider(dims: Any, axis: int, result: Decomposition) -> None:
    """Show the level's feature size, and keep the axis off the screen when the user rolls the axes."""
    sizes = [report.size_text(result.origin.unit_label).replace(" to ", "–") for report in result.reports]
    level = max(round(dims.point[axis]), 0)
    size = sizes[level] if level < len(sizes) else "none"  # another result has more levels
    # The slider would change its length under the mouse if its label did.
    label = f"{LEVEL_LABEL}: {size.rjust(max(map(len, sizes)), _FIGURE_SPACE)}"
    if dims.axis_labels[axis] != label:
        dims.set_axis_label(axis, label)
    if dims.rollable[axis] or not all(dims.rollable[axis + 1 :]):
        dims.rollable = tuple(other != axis for other in range(dims.ndim))

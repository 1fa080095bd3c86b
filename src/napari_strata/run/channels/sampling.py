"""Choosing a few of many frames or files to study."""

import numpy as np


def spread_out(count: int, most: int) -> list[int]:
    """Return at most so many of the numbers under `count`, from first to last."""
    return [int(number) for number in np.unique(np.linspace(0, count - 1, most).round())]

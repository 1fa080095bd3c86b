"""The footprint beside the ball that it stands for."""

import numpy as np
import pytest

from napari_strata.engine.grid import Grid
from napari_strata.engine.numerics.morphology import dilated


@pytest.mark.parametrize("spacing", [(1, 1), (2, 1), (1, 1, 1), (3, 1, 1)])
def test_a_point_grows_into_nearly_a_ball(spacing):
    offsets = np.indices([41] * len(spacing)) - 20
    distance = np.sqrt(sum((along * step) ** 2 for along, step in zip(offsets, spacing, strict=True)))
    grown = dilated(distance == 0, Grid(distance.shape, spacing), 30)
    assert grown[distance <= 13].all()
    assert not grown[distance > 20].any()

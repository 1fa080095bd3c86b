"""Moving fields between grids."""

import numpy as np

from napari_strata.engine.grid import Grid
from napari_strata.engine.numerics import cascade


def test_a_refined_field_keeps_its_divergence():
    fine = Grid((8, 16, 12), (3.0, 1.0, 1.0))
    coarse = cascade.coarser(fine)
    field = coarse.gradient(np.random.default_rng(0).normal(size=(1, *coarse.shape)))
    refined = np.empty((1, 3, *fine.shape))
    for axis in range(3):
        cascade.prolong(field[:, axis], refined[:, axis], flux_axis=axis)
    expected = coarse.divergence(field).repeat(2, axis=2).repeat(2, axis=3)
    np.testing.assert_allclose(fine.divergence(refined), expected, atol=1e-12)

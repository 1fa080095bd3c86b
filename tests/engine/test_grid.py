"""The difference operators of a grid, and the numerics that must agree with them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_strata import engine
from napari_strata.engine.grid import Grid
from napari_strata.engine.numerics import poisson

CHANNELS = 2


@st.composite
def grids(draw):
    axes = draw(st.lists(st.tuples(st.integers(1, 9), st.floats(1, 4)), min_size=2, max_size=3))
    shape, spacing = zip(*axes, strict=True)
    return Grid(shape, spacing)


def random_frame(grid):
    return np.random.default_rng(0).normal(size=(CHANNELS, *grid.shape))


def random_field(grid):
    return np.random.default_rng(1).normal(size=(CHANNELS, grid.ndim, *grid.shape))


@given(grids())
def test_divergence_is_minus_the_adjoint_of_the_gradient(grid):
    u = random_frame(grid)
    p = random_field(grid)
    assert np.sum(grid.gradient(u) * p) == pytest.approx(-np.sum(u * grid.divergence(p)), abs=1e-9)


@given(grids())
def test_the_potential_inverts_the_laplacian(grid):
    source = grid.divergence(random_field(grid))
    potential = poisson.potential(source, grid)
    np.testing.assert_allclose(-grid.divergence(grid.gradient(potential)), source, atol=1e-9)


@given(grids())
def test_total_variation_sums_the_lengths_of_the_gradient(grid):
    u = random_frame(grid)
    lengths = np.sqrt(np.sum(grid.gradient(u) ** 2, axis=(0, 1)))
    assert engine.total_variation(u, grid) == pytest.approx(lengths.sum())

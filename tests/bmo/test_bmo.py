"""The BMO norm against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from truth import ball, cubes_of, picture

import napari_strata as ns
from napari_strata.core.options import BmoOptions
from napari_strata.run.oscillation import Oscillation


def oscillation(block, power):
    """Channels come last."""
    rows = block.reshape(-1, block.shape[-1])
    return np.mean(np.linalg.norm(rows - rows.mean(axis=0), axis=1) ** power) ** (1 / power)


def by_corner(image, side):
    windows = sliding_window_view(image, (side, side))
    return abs(windows - windows.mean(axis=(2, 3), keepdims=True)).mean(axis=(2, 3))


@given(
    shape=st.lists(st.integers(2, 9), min_size=1, max_size=3),
    channels=st.integers(1, 2),
    method=st.sampled_from(["exact", "dyadic"]),
    power=st.sampled_from([1, 2]),
)
def test_the_searches_equal_brute_force_under_a_large_offset(shape, channels, method, power):
    image = np.random.default_rng(0).normal(size=(*shape, channels)).cumsum(axis=0)
    found = ns.bmo_norm(image[None] + 1e9, method, power, channel_axis=-1)
    expected = max(oscillation(image[cube], power) for cube in cubes_of(shape, method))
    assert found.value == pytest.approx(expected, rel=1e-6)
    cube = tuple(slice(start, start + found.side) for start in found.corner[1:])
    assert oscillation(image[cube], power) == pytest.approx(found.value, rel=1e-6)


def test_smooth_images_where_the_deviation_prunes_little():
    y, x = np.indices((70, 90))
    image = np.sin(x / 23) * y + 0.3 * x
    search = Oscillation(image, None, BmoOptions())
    norm = search.norm()
    assert norm.value == pytest.approx(max(by_corner(image, side).max() for side in range(2, 71)))
    assert search.by_side(40)[40] == pytest.approx(by_corner(image, 40).max())


@pytest.mark.parametrize("side", [2, 31])
def test_near_squares_and_their_union(side):
    image = picture((70, 90)).astype(float)
    values = by_corner(image, side)
    norm = ns.BmoNorm(values.max(), corner=(0, 0), side=side)
    corners, best, count, union = Oscillation(image, None, BmoOptions()).near(norm, 0.4, 5)
    expected = np.zeros(image.shape, bool)
    near = np.argwhere(values >= 0.6 * values.max())
    for y, x in near:
        expected[y : y + side, x : x + side] = True
    assert count == len(near)
    np.testing.assert_array_equal(union, expected)
    np.testing.assert_allclose(best, values[*corners.T])


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("shape", [(60, 50), (20, 22, 24)])
def test_the_iterative_methods_climb_to_half_a_step(shape, power):
    image = ball(shape, min(shape) / 3.5).astype(float)
    ascent = ns.bmo_norm(image, "ascent", power)
    open_set = ns.bmo_norm(image, "open-set", power)
    assert (ascent.value, open_set.value) == pytest.approx((50, 50), rel=0.03)
    assert sorted(ascent.history) == list(ascent.history)
    assert open_set.history[0] < open_set.value
    inside = image[open_set.mask][:, None]
    assert open_set.value == pytest.approx(oscillation(inside, power), rel=1e-5)


@pytest.mark.parametrize("method", ["exact", "dyadic", "ascent", "open-set"])
def test_a_flat_image_has_norm_zero(method):
    assert ns.bmo_norm(np.full((9, 12), 3, np.int64), method).value == 0


def test_bad_options_are_named():
    with pytest.raises(ValueError, match="method must be one of"):
        ns.bmo_norm(np.eye(3), "fast")

"""Lazy stacks, and the contact sheet."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import basic_indices
from truth import picture

import napari_strata as ns
from napari_strata.results.sheet import contact_sheet
from napari_strata.results.stacks import cumulative_stack, residual_stack

IMAGE = picture((9, 12), 2)


@pytest.fixture(scope="module")
def result():
    return ns.decompose(IMAGE, levels=4, channel_axis=-1)


@given(key=basic_indices((4, *IMAGE.shape), allow_newaxis=True))
def test_lazy_stacks_index_like_arrays(result, key):
    np.testing.assert_allclose(cumulative_stack(result)[key], result.cumulative[key], atol=1e-4, strict=False)
    np.testing.assert_allclose(residual_stack(result)[key], (IMAGE - result.cumulative)[key], atol=1e-4)


@pytest.mark.parametrize(
    ("shape", "axes"), [((30,), {}), ((5, 20, 2, 21), {"channel_axis": 2}), ((2, 9, 9), {"batch_axes": (0,)})]
)
def test_any_result_has_a_contact_sheet(shape, axes):
    assert np.asarray(contact_sheet(ns.decompose(picture(shape), levels=3, **axes))).std() > 10

"""Second images are placed by their geometry."""

import nibabel
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_strata as ns
from napari_strata.core.overlays import placed

LABELS = np.arange(4 * 5 * 6, dtype=np.int16).reshape(4, 5, 6)
AFFINE = np.array([[0, 2, 0, 10], [-1.5, 0, 0, 3], [0, 0, 3, -7], [0, 0, 0, 1.0]])


def scan(nifti):
    return ns.Image(data=np.asarray(nifti.dataobj).T, axes="ZYX", affine=nifti.affine)


def plane(values, step, **more):
    return ns.Image(data=values, axes="YX", spacing={"Y": step, "X": step}, unit="um", **more)


@given(st.permutations(range(3)), st.lists(st.sampled_from([1, -1]), min_size=3, max_size=3))
def test_any_stored_orientation_gives_the_same_voxels(order, signs):
    original = nibabel.Nifti1Image(LABELS, AFFINE)
    turned = original.as_reoriented(np.transpose([order, signs]))
    np.testing.assert_array_equal(placed("labels", "labels", scan(turned), scan(original)), LABELS.T)


def test_a_cropped_mask_lies_where_it_was_cut():
    original = nibabel.Nifti1Image(LABELS, AFFINE)
    expected = np.zeros_like(LABELS)
    expected[1:3, :, 2:] = LABELS[1:3, :, 2:]
    np.testing.assert_array_equal(placed("mask", "mask", scan(original.slicer[1:3, :, 2:]), scan(original)), expected.T)


def test_a_mask_from_elsewhere_is_refused_and_one_without_geometry_goes_by_its_indices():
    image, far = scan(nibabel.Nifti1Image(LABELS, AFFINE)), AFFINE + np.outer([90, 0, 0, 0], [0, 0, 0, 1])
    with pytest.raises(ValueError, match="covers only 0%"):
        placed("mask", "mask", scan(nibabel.Nifti1Image(LABELS, far)), image)
    np.testing.assert_array_equal(placed("mask", "mask", scan(nibabel.Nifti1Image(LABELS, np.eye(4))), image), LABELS.T)


def test_a_binned_mask_is_enlarged_and_a_flat_from_other_optics_is_refused():
    small, image = LABELS[0], plane(np.zeros((10, 12)), 0.2)
    np.testing.assert_array_equal(placed("mask", "mask", plane(small, 0.4), image), np.kron(small, np.ones((2, 2))))
    with pytest.raises(ValueError, match="same optics"):
        placed("flat", "camera image", plane(image.data, 0.4), image)
    assert placed("dark", "camera image", plane(image.data, 0.4), image) is image.data


def test_a_flat_does_not_move_with_the_stage():
    image = plane(LABELS[0], 0.2, translation={"Y": 50, "X": 80})
    assert placed("flat", "camera image", plane(image.data, 0.2, translation={"Y": 1, "X": 2}), image) is image.data

"""The commands of the jobs."""

import nibabel
import numpy as np
import pytest
import tifffile
from truth import picture

import napari_strata as ns


def test_a_file_keeps_its_axes_and_its_voxel_size(stack, strata, tmp_path):
    (entry,) = strata("denoise", stack, "--output", tmp_path / "a.tif", "--strength", "1,5", "--json")
    written, image = ns.read_image(tmp_path / "a.tif"), ns.read_image(stack)
    assert (written.axes, written.spacing, written.unit) == (image.axes, pytest.approx(image.spacing), "um")
    np.testing.assert_allclose(written.data, ns.denoise(image, strength=1.5), atol=1e-3)
    assert [line[:9] for line in entry["found"][-2:]] == ["Channel 0", "Channel 1"]
    assert all("removed" in line for line in entry["found"][-2:])


def test_a_folder_is_mirrored_and_what_is_done_is_skipped(strata, tmp_path):
    affine = np.diag([-2.0, 2, 3, 1])
    (tmp_path / "head").mkdir()
    nibabel.Nifti1Image(picture((20, 22, 6)), affine).to_filename(tmp_path / "head" / "a.nii")
    tifffile.imwrite(tmp_path / "a.tif", picture((30, 30)))
    (tmp_path / "bad.tif").write_text("no image")

    def statuses(*flags):
        entries = strata("denoise", tmp_path, "-o", tmp_path / "out", "--json", *flags, code=1)
        return [entry["status"] for entry in entries]

    assert statuses() == ["done", "failed", "done"]
    np.testing.assert_array_equal(nibabel.load(tmp_path / "out" / "head" / "a.denoised.nii.gz").affine, affine)
    assert statuses() == ["skipped", "failed", "skipped"]
    assert statuses("--strength", 2) == ["failed"] * 3
    assert statuses("--strength", 2, "--overwrite") == ["done", "failed", "done"]


def test_wrong_use_is_refused_and_the_input_is_safe(stack, strata, tmp_path):
    before = stack.read_bytes()
    assert "input itself" in strata("denoise", stack, "-o", stack, "--overwrite", code=1)
    assert "must end in" in strata("denoise", stack, "-o", tmp_path / "a.png", code=2)
    assert "--strength must be" in strata("denoise", stack, "-o", tmp_path / "a.tif", "--strength=-1", code=2)
    assert stack.read_bytes() == before

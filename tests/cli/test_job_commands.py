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
    assert "must end in" in strata("denoise", stack, "-o", tmp_path / "a.jpg", code=2)
    assert "--strength must be" in strata("denoise", stack, "-o", tmp_path / "a.tif", "--strength=-1", code=2)
    assert stack.read_bytes() == before


def test_time_is_a_series_unless_the_roles_say_otherwise(strata, tmp_path):
    film = picture((48, 50), noise=0) + np.random.default_rng(0).normal(0, 10, (6, 48, 50)).astype(np.float32)
    tifffile.imwrite(tmp_path / "film.tif", film, imagej=True, metadata={"axes": "TYX"})
    for flags, axes in [((), {"series_axis": 0}), (("--roles", "bss"), {"batch_axes": [0]})]:
        strata("denoise", tmp_path / "film.tif", "-o", tmp_path / "a.tif", "--overwrite", *flags)
        np.testing.assert_allclose(ns.read_image(tmp_path / "a.tif").data, ns.denoise(film, **axes), atol=1e-3)
    strata("remove-background", tmp_path / "film.tif", "-o", tmp_path / "b.tif", "--roles", "tss", "--size", "20")


def test_a_saved_noise_map_serves_another_run_and_a_clean_image_gets_a_warning(strata, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", picture((80, 90), noise=10))
    strata("denoise", tmp_path / "a.tif", "-o", tmp_path, "--measure")
    assert np.median(tifffile.imread(tmp_path / "a.noise-map.tif")) == pytest.approx(10, rel=0.1)
    flags = "--noise-map", tmp_path / "a.noise-map.tif", "--json"
    (entry,) = strata("denoise", tmp_path / "a.tif", "-o", tmp_path / "b.tif", *flags)
    assert ("removed" in entry["found"][0], entry["warnings"]) == (True, [])
    tifffile.imwrite(tmp_path / "clean.tif", picture((80, 90), noise=0))
    (entry,) = strata("denoise", tmp_path / "clean.tif", "-o", tmp_path / "c.tif", "--json")
    assert "no noise was found" in entry["warnings"][0]


def test_the_files_of_a_folder_share_one_field_for_each_channel(strata, tmp_path):
    rng, (y, x) = np.random.default_rng(0), np.indices((48, 48)) / 48
    fields = np.stack([1 - 0.8 * ((y - 0.5) ** 2 + (x - 0.5) ** 2), 1 - 0.4 * x])
    wells = [rng.poisson(rng.uniform(500, 2000) * fields).astype("u2") for _ in range(6)]
    for name, well in zip("abcdef", wells, strict=True):
        tifffile.imwrite(tmp_path / f"{name}.tif", well, imagej=True, metadata={"axes": "CYX"})
    tifffile.imwrite(tmp_path / "overview.tif", wells[0][0, :40])
    strata("correct-shading", tmp_path, "-o", tmp_path / "out", "--share-field", "--offset", 0)
    found = [
        well / tifffile.imread(tmp_path / "out" / f"{name}.corrected.tif")
        for name, well in zip("af", wells[::5], strict=True)
    ]
    np.testing.assert_allclose(*found, rtol=1e-5)
    assert np.log(found[0] / fields).std(axis=(1, 2)).max() < 0.02
    assert (tmp_path / "out" / "overview.corrected.tif").exists()


def test_a_shared_field_is_repeated_after_another_step(strata, tmp_path):
    rng, (y, x) = np.random.default_rng(0), np.indices((48, 48)) / 48
    (tmp_path / "wells").mkdir()
    for name in "abcdef":
        light = rng.uniform(500, 2000) * (1 - 0.8 * ((y - 0.5) ** 2 + (x - 0.5) ** 2))
        tifffile.imwrite(tmp_path / "wells" / f"{name}.tif", rng.poisson(light).astype("u2"))
    strata("denoise", tmp_path / "wells", "-o", tmp_path / "clean")
    strata("correct-shading", tmp_path / "clean", "-o", tmp_path / "even", "--share-field")
    strata("repeat", tmp_path / "even" / "a.denoised.corrected.tif", tmp_path / "wells", "-o", tmp_path / "again")
    assert len(list((tmp_path / "again").iterdir())) == 6
    for name in "af":
        again = tifffile.imread(tmp_path / "again" / f"{name}.corrected.tif")
        np.testing.assert_allclose(again, tifffile.imread(tmp_path / "even" / f"{name}.denoised.corrected.tif"), 1e-4)

"""Exporting as TIFF and as NIfTI."""

import nibabel
import numpy as np
import pytest
import tifffile
from truth import picture

import napari_strata as ns
from napari_strata.core.image import Optics
from napari_strata.io.writers.by_suffix import write_array


def test_tiff_export_has_imagej_axes_and_voxel_size(tmp_path):
    data = np.random.default_rng(0).random((2, 7, 6, 5), np.float32)
    made = ns.decompose(ns.Image(data=data, axes="CXYZ", spacing={"X": 0.1, "Y": 0.2, "Z": 0.5}, unit="um"), levels=3)
    ns.export(made, tmp_path / "é a.TIF", "layers")
    with tifffile.TiffFile(tmp_path / "é a.TIF") as file:
        assert (file.series[0].axes, file.pages[0].resolution) == ("TZCYX", (10, 5))
        assert (file.imagej_metadata["spacing"], file.imagej_metadata["unit"]) == (0.5, "micron")
        np.testing.assert_array_equal(file.asarray(), made.layers.transpose(0, 4, 1, 3, 2))
    with pytest.raises(FileExistsError):
        ns.export(made, tmp_path / "é a.TIF")
    with pytest.raises(ValueError, match="levels 0 to 2"):
        ns.export(made, tmp_path / "b.tif", level=3)


def test_nifti_export_has_the_affine_of_the_source_also_after_saving(tmp_path):
    affine = np.array([[0, -1.2, 1.6, 4], [0, 1.6, 1.2, 5], [3, 0, 0, 6], [0, 0, 0, 1]])
    nibabel.Nifti1Image(picture((5, 6, 7)), affine).to_filename(tmp_path / "a.nii")
    ns.decompose(ns.read_image(tmp_path / "a.nii"), levels=2).save(tmp_path / "a.strata.zarr")
    loaded = ns.load(tmp_path / "a.strata.zarr")
    ns.export(loaded, tmp_path / "é b.NII.GZ", level=-1)
    written = nibabel.load(tmp_path / "é b.NII.GZ")
    np.testing.assert_allclose(written.affine, affine, atol=1e-6)
    np.testing.assert_allclose(written.get_fdata(), picture((5, 6, 7)) - loaded.residual.T, atol=1e-3)


@pytest.mark.parametrize("name", ["a.tif", "a.nii.gz"])
def test_a_plain_array_is_written_without_a_result(tmp_path, name):
    image = ns.Image(data=picture((5, 6, 7)), axes="ZYX", spacing={"Z": 2, "Y": 0.5, "X": 0.25}, unit="um")
    write_array(tmp_path / name, image.data, image.axes, image.origin, overwrite=False)
    written = ns.read_image(tmp_path / name)
    np.testing.assert_array_equal(written.data, image.data)
    assert (written.axes, written.spacing, written.unit) == (image.axes, image.spacing, image.unit)


def test_a_jobs_answer_is_written_with_the_geometry_of_its_image(tmp_path):
    image = ns.Image(data=picture((6, 20, 22)), axes="ZYX", spacing={"Z": 0.4, "Y": 0.1, "X": 0.1}, unit="um")
    answer = ns.denoise(image)
    ns.export(image, tmp_path / "a.tif", answer)
    written = ns.read_image(tmp_path / "a.tif")
    np.testing.assert_array_equal(written.data, answer)
    assert (written.axes, written.unit, written.spacing) == ("ZYX", "um", pytest.approx(image.spacing))
    with pytest.raises(TypeError, match="Give the array"):
        ns.export(image, tmp_path / "b.tif")


def test_ome_tiff_keeps_the_place_the_optics_and_any_name(tmp_path):
    geometry = {"spacing": {"Y": 0.5, "X": 0.5}, "unit": "um", "translation": {"Y": -3.0, "X": 12.5}}
    optics = Optics(1.4, 1.515, "two-photon", (0.0, 520.0))
    names = ('a\x07<&"', "Grün µ")
    image = ns.Image(data=np.ones((2, 8, 8), "u2"), axes="CYX", channel_names=names, optics=optics, **geometry)
    ns.export(image, tmp_path / "a.ome.tif", image.data)
    again = ns.read_image(tmp_path / "a.ome.tif")
    assert (again.translation, again.optics, again.channel_names) == (image.translation, optics, ('a <&"', "Grün µ"))


def test_a_channel_name_may_stand_twice(tmp_path):
    image = ns.Image(data=np.ones((3, 8, 8), "u2"), axes="CYX", channel_names=("Gray", "Green", "Gray"))
    ns.export(image, tmp_path / "a.tif", image.data)
    assert ns.read_image(tmp_path / "a.tif").channel_names == image.channel_names

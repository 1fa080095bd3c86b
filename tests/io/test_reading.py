"""Each format, written by its own library and read back."""

import imagecodecs
import nibabel
import numpy as np
import PIL.Image
import pydicom
import pytest
import tifffile
import zarr
from scans import ORIENTATION, check, dicom, item, values, write, write_series

import napari_strata as ns

pytestmark = pytest.mark.filterwarnings("error:.*(axes|step|series|slices):UserWarning")
NAME = "Zoë's scan [1] ü"


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"compression": "lzw"}, {"truncate": True}])
def test_imagej(tmp_path, options):
    data, path = values(2, 5, 3, 8, 9), tmp_path / f"{NAME}.TIF"
    metadata = {"axes": "TZCYX", "unit": "\\u00B5m", "spacing": 400, "zunit": "nm", "finterval": 2, "tunit": "min"}
    tifffile.imwrite(path, data, imagej=True, resolution=(10, 5), metadata=metadata, **options)
    image = check(path, data, "TZCYX", {"Z": 0.4, "Y": 0.2, "X": 0.1}, "um")
    assert (image.name, image.time_step, hasattr(image.data, "compute")) == (NAME, 120, True)


def test_imagej_calibration_and_stale_depth(tmp_path):
    data, metadata = values(6, 8, 9), {"axes": "TYX", "unit": "nm", "spacing": 7, "cf": 0, "c0": -32768, "c1": 1}
    tifffile.imwrite(tmp_path / "a.tif", data, imagej=True, resolution=(0.5, 0.5), metadata=metadata)
    check(tmp_path / "a.tif", data - 32768.0, "TYX", {"Y": 2, "X": 2}, "nm")


def test_ome_positions_and_pyramids(tmp_path):
    data, path = values(2, 3, 5, 32, 48), tmp_path / f"{NAME}.OME.TIFF"
    sizes = {"PhysicalSizeX": 100, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.1, "PhysicalSizeZ": 0.5}
    with tifffile.TiffWriter(path, ome=True) as file:
        for position in data:
            file.write(position, metadata={"axes": "CZYX", **sizes}, compression="zstd", tile=(16, 16))
    spacing = {"Z": 500, "Y": 100, "X": 100}
    check(path, data, "RCZYX", spacing, "nm")
    check(path, data[1], "CZYX", spacing, "nm", series=1)
    with tifffile.TiffWriter(path, ome=True) as file:
        file.write(data[0, 0, 0], subifds=1)
        file.write(data[0, 0, 0, ::2, ::2], subfiletype=1)
    assert check(path, data[0, 0, 0], "YX").pyramid[0].shape == (16, 24)


def test_plain_tiff_colours_and_resolutions(tmp_path):
    path, colours = tmp_path / "a.tif", values(3, 8, 9, dtype=np.uint8)
    tifffile.imwrite(
        path, colours, photometric="rgb", planarconfig="separate", resolution=(300, 300), resolutionunit="inch"
    )
    with pytest.warns(UserWarning, match="marked as colours.*--axes YXZ"):
        check(path, np.moveaxis(colours, 0, -1), "YXS")
    check(path, np.moveaxis(colours, 0, -1), "YXZ", axes="YXZ")
    tifffile.imwrite(path, colours[0], resolution=(2e4, 2e4), resolutionunit="centimeter")
    check(path, colours[0], "YX", {"Y": 0.5, "X": 0.5}, "um")
    palette = values(3, 256, dtype=np.uint8)
    tifffile.imwrite(path, colours[0], colormap=palette.astype(np.uint16) * 257)
    check(path, palette.T[colours[0]], "YXS")
    tifffile.imwrite(path, colours[0], colormap=np.outer([0, 257, 0], range(256)).astype(np.uint16))
    check(path, colours[0], "YX")


@pytest.mark.parametrize(("shape", "axes"), [((7, 8, 9), "ZYX"), ((2, 8, 9), "CYX"), ((6, 7, 2, 8, 9), "TZCYX")])
def test_unknown_axes_are_assumed_aloud_and_can_be_given(tmp_path, shape, axes):
    tifffile.imwrite(tmp_path / "a.tif", values(*shape), photometric="minisblack")
    with pytest.warns(UserWarning, match=f"taken as {axes}.*--axes"):
        check(tmp_path / "a.tif", values(*shape), axes)
    check(tmp_path / "a.tif", values(*shape), "R" + axes[1:], axes="r" + axes[1:])
    with pytest.raises(ValueError, match="one letter"):
        ns.read_image(tmp_path / "a.tif", axes="YX")


def test_pictures(tmp_path):
    path, deep, shallow = tmp_path / f"{NAME}.PNG", values(8, 9, 3), values(8, 9, 4, dtype=np.uint8)
    for data, axes in ((deep, "YXS"), (deep[..., 0].copy(), "YX"), (shallow, "YXS"), (shallow[..., :2].copy(), "YXS")):
        path.write_bytes(imagecodecs.png_encode(data))
        image = check(path, data, axes)
    assert ns.decompose(image, levels=1).layers.shape == (1, 8, 9, 1)
    palette = PIL.Image.fromarray(shallow[..., :3]).quantize(16)
    palette.save(path)
    check(path, palette.convert("RGB"), "YXS")
    exif = PIL.Image.Exif()
    exif[274] = 6
    PIL.Image.fromarray(shallow).convert("CMYK").save(tmp_path / "a.JPG", exif=exif)
    check(tmp_path / "a.JPG", np.rot90(PIL.Image.open(tmp_path / "a.JPG").convert("RGB"), -1), "YXS")


@pytest.mark.parametrize("suffix", [".NII", ".NII.GZ"])
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti(tmp_path, suffix, kind):
    data, affine = values(4, 5, 6, 2, dtype=np.int16), [[0, 0, -3, 1], [1.5, 0, 0, 2], [0, 2, 0, 3], [0, 0, 0, 1]]
    scan = kind(data, np.array(affine), kind.header_class(endianness=">"), dtype=">i2")
    scan.header.set_slope_inter(0.5, 7)
    scan.header.set_xyzt_units("mm", "msec")
    scan.header["pixdim"][4] = 800
    scan.to_filename(tmp_path / f"a{suffix.lower()}")
    path = (tmp_path / f"a{suffix.lower()}").rename(tmp_path / f"{NAME}{suffix}")
    image = check(path, data.T * 0.5 + 7, "TZYX", {"X": 1.5, "Y": 2, "Z": 3}, "mm")
    np.testing.assert_allclose(image.affine, affine)
    assert image.time_step == pytest.approx(0.8)


def test_a_dicom_series_is_ordered_by_place_and_time(tmp_path):
    expected = write_series(tmp_path / NAME, values(2, 4, 6, 7))
    (tmp_path / NAME / "notes.txt").write_text("not an image")
    image = check(tmp_path / NAME, expected, "TZYX", {"Z": 3, "Y": 0.5, "X": 0.8}, "mm")
    np.testing.assert_allclose(image.affine @ [1, 2, 3, 1], [-(10 - 9), -(20 + 0.8), 30 - 1, 1])

    (tmp_path / NAME / "IM1949").unlink()
    with pytest.raises(ValueError, match="incomplete"):
        ns.read_image(tmp_path / NAME)
    (tmp_path / NAME / "IM1849").unlink()
    with pytest.warns(UserWarning, match="3 to 6 mm apart"):
        ns.read_image(tmp_path / NAME)


def test_several_series_are_listed_and_can_be_picked(tmp_path):
    write_series(tmp_path, values(1, 2, 6, 7))
    expected = write_series(tmp_path, values(1, 3, 6, 7), series=2)
    with pytest.raises(ValueError, match=r"2 series \(0: scan 1, 2 images; 1: scan 2, 3 images\).*--series"):
        ns.read_image(tmp_path)
    check(tmp_path, expected[0], "ZYX", {"Z": 3, "Y": 0.5, "X": 0.8}, "mm", series=1)


def test_enhanced_dicom(tmp_path):
    data = values(3, 6, 7)
    shared = item(
        PixelMeasuresSequence=[item(PixelSpacing=[0.5, 0.8], SliceThickness=1)],
        PlaneOrientationSequence=[item(ImageOrientationPatient=ORIENTATION)],
    )
    frames = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=[2 * number, 0, 0])],
            PixelValueTransformationSequence=[item(RescaleSlope=1 + number, RescaleIntercept=0)],
        )
        for number in range(3)
    ]
    dataset = dicom(data, SharedFunctionalGroupsSequence=[shared], PerFrameFunctionalGroupsSequence=frames)
    check(
        write(dataset, tmp_path / f"{NAME}.DCM"),
        (data * [[[1]], [[2]], [[3]]])[::-1],
        "ZYX",
        {"Z": 2, "Y": 0.5, "X": 0.8},
        "mm",
    )


def test_cine_and_mosaic_dicom(tmp_path):
    data = values(3, 6, 8)
    assert check(write(dicom(data, FrameTime=40), tmp_path / "a.dcm"), data, "TYX").time_step == 0.04
    tiles = np.block([[data[0], data[1]], [data[2], 0 * data[0]]])
    mosaic = dicom(tiles, ImageType=["ORIGINAL", "PRIMARY", "MOSAIC"], PixelSpacing=[2, 2], SpacingBetweenSlices=3)
    mosaic.add_new(0x0019100A, "US", 3)
    with pytest.warns(UserWarning, match="orientation"):
        check(write(mosaic, tmp_path / "b.dcm"), data, "ZYX", {"Z": 3, "Y": 2, "X": 2}, "mm")


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [(pydicom.uid.JPEGLosslessSV1, imagecodecs.ljpeg_encode), (pydicom.uid.JPEGLSLossless, imagecodecs.jpegls_encode)],
)
def test_lossless_jpeg_in_dicom(tmp_path, syntax, encode):
    data = values(16, 18, dtype=np.int16) - 2000
    dataset = dicom(data)
    dataset.PixelData = pydicom.encaps.encapsulate([bytes(encode(data.view(np.uint16)))])
    dataset.file_meta.TransferSyntaxUID = syntax
    check(write(dataset, tmp_path / "a.dcm"), data, "YX")
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.MPEG2MPML
    with pytest.raises(ValueError, match=r"MPEG2.*codec"):
        ns.read_image(write(dataset, tmp_path / "b.dcm"))


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_ome_zarr(tmp_path, version):
    data, path = values(2, 9, 8, 5), tmp_path / f"{NAME}.OME.ZARR"
    axes = [{"name": "stain", "type": "channel"}, *({"name": x, "type": "space", "unit": "nanometer"} for x in "xyz")]
    multiscale = {
        "axes": axes,
        "datasets": [{"path": "s0/image", "coordinateTransformations": [{"type": "scale", "scale": [1, 2, 3, 4]}]}],
        "coordinateTransformations": [{"type": "scale", "scale": [1, 10, 10, 10]}],
    }
    attributes = {"multiscales": [multiscale]}
    root = zarr.open_group(path, mode="w", zarr_format=2 if version == "0.4" else 3)
    group = root.create_group("0", attributes=attributes if version == "0.4" else {"ome": attributes})
    group.create_array("s0/image", data=data)
    for place in (path, path / "0"):
        check(place, data, "CXYZ", {"X": 20, "Y": 30, "Z": 40}, "nm")


WRITERS = {
    "imagej.tif": lambda path, data: tifffile.imwrite(path, data, imagej=True, metadata={"axes": "ZYX"}),
    "zipped.tif": lambda path, data: tifffile.imwrite(path, data, compression="zlib", metadata=None),
    "plain.tif": lambda path, data: tifffile.imwrite(path, data, metadata=None),
    "a.ome.tif": lambda path, data: tifffile.imwrite(path, data, metadata={"axes": "ZYX"}),
    "a.png": lambda path, data: PIL.Image.fromarray(data[0]).save(path),
    "a.nii": lambda path, data: nibabel.Nifti1Image(data, np.eye(4)).to_filename(path),
    "a.nii.gz": lambda path, data: nibabel.Nifti1Image(data, np.eye(4)).to_filename(path),
    "a.dcm": lambda path, data: write(dicom(data), path),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("share", [0, 0.01, 0.6])
def test_a_truncated_file_is_named_as_such(tmp_path, name, share):
    WRITERS[name](path := tmp_path / name, values(6, 40, 50))
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=f"{name}.*truncated"):
        ns.read_image(path)

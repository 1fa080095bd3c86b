"""Images in several files, files with several images, and where an export lies."""

import struct

import imagecodecs
import nibabel
import numpy as np
import pydicom
import pytest
import tifffile
import zarr
from scans import ORIENTATION, check, dicom, item, values, write
from truth import picture

import napari_strata as ns
from napari_strata.cli.main import main

AXIAL = [1, 0, 0, 0, 1, 0]


def exported(image, path, **options):
    result = ns.decompose(image, levels=1, lambda0=1, **options)
    result.save(path.with_name("saved"), overwrite=True)
    ns.export(ns.load(path.with_name("saved")), path, result.recompose(), overwrite=True)
    return nibabel.load(path) if ".nii" in path.name else ns.read_image(path)


def siemens_header(normal):
    texts = [f"{number}\0".encode().ljust(8, b"\0") for number in normal]
    items = b"".join(struct.pack("<4i", 8, 8, 77, 8) + text for text in texts)
    tag = struct.pack("<64si4s3i", b"SliceNormalVector", 3, b"FD", 4, 3, 77)
    return b"SV10\4\3\2\1" + struct.pack("<2I", 1, 77) + tag + items


@pytest.mark.parametrize("direction", [1, -1])
def test_a_sagittal_mosaic_runs_the_way_that_its_header_says(tmp_path, direction):
    data = values(2, 3, 6, 8)
    for time, (a, b, c) in enumerate(data):
        mosaic = dicom(
            np.block([[a, b], [c, 0 * a]]), ImageType=["ORIGINAL", "PRIMARY", "M", "MOSAIC"], PixelSpacing=[2, 2],
            SpacingBetweenSlices=3, ImageOrientationPatient=ORIENTATION, ImagePositionPatient=[10, 20, 30],
            RepetitionTime=2500, InstanceNumber=time,
        )  # fmt: skip
        mosaic.add_new(0x0019100A, "US", 3)
        mosaic.private_block(0x0029, "SIEMENS CSA HEADER", create=True).add_new(
            0x10, "OB", siemens_header([direction, 0, 0])
        )
        write(mosaic, tmp_path / "scan" / f"{time}.dcm")
    scan = exported(check(tmp_path / "scan", data, "TZYX", {"Z": 3, "Y": 2, "X": 2}, "mm"), tmp_path / "a.nii")
    # The first slice has the centre of the whole mosaic: 8 columns and 6 rows of 2 mm from its corner.
    np.testing.assert_allclose(scan.affine @ [4, 3, 1, 1], [-10 - 3 * direction, -36, 18, 1], atol=1e-5)
    assert (scan.header.get_zooms()[3], scan.header["qform_code"]) == (2.5, 1)


def test_a_grid_of_uih(tmp_path):
    data = values(5, 6, 8)
    grid = np.block([list(data[:3]), [*data[3:], 0 * data[0]]])
    mosaic = dicom(
        grid, ImageType=["ORIGINAL", "PRIMARY", "M", "VFRAME"], PixelSpacing=[2, 2], ImageOrientationPatient=AXIAL
    )
    mosaic.add_new(0x00651050, "DS", 5)
    mosaic.add_new(0x00651051, "SQ", [item(ImagePositionPatient=[1, 2, 9 - 4 * z]) for z in range(5)])
    image = check(write(mosaic, tmp_path / "a.dcm"), data, "ZYX", {"Z": 4, "Y": 2, "X": 2}, "mm")
    np.testing.assert_allclose(image.affine @ [0, 0, 2, 1], [-1, -2, 1, 1])


def write_slices(folder, volume, kind="M", orientation=AXIAL):
    for z, plane in enumerate(volume):
        details = {
            "ImageOrientationPatient": orientation,
            "ImagePositionPatient": [0, 0, 2 * z],
            "PixelSpacing": [1, 1],
        }
        write(dicom(plane, ImageType=["ORIGINAL", "PRIMARY", kind], **details), folder / f"{kind}{z}.dcm")


def test_phase_is_another_image_and_raw_data_is_none(tmp_path):
    magnitude, phase = values(2, 3, 6, 7)
    write_slices(tmp_path, phase, "P")
    write_slices(tmp_path, magnitude)
    raw = dicom(phase[0])
    raw.SOPClassUID = pydicom.uid.RawDataStorage
    del raw.PixelData
    write(raw, tmp_path / "XX_1")
    with pytest.warns(UserWarning, match="1: scan 1 phase"):
        check(tmp_path, magnitude, "ZYX", {"Z": 2, "Y": 1, "X": 1}, "mm")
    check(tmp_path, phase, "ZYX", {"Z": 2, "Y": 1, "X": 1}, "mm", series=1)


def test_a_tilted_gantry_gives_a_true_sform_and_an_upright_qform(tmp_path):
    write_slices(tmp_path / "scan", values(4, 6, 7), orientation=[1, 0, 0, 0, 0.96, -0.28])
    with pytest.warns(UserWarning, match="tilted by 16.3"):
        header = exported(ns.read_image(tmp_path / "scan"), tmp_path / "a.nii").header
    np.testing.assert_allclose(header.get_sform()[:3, 2], [0, 0, 2], atol=1e-6)
    np.testing.assert_allclose(header.get_qform()[:3, :2], header.get_sform()[:3, :2], atol=1e-6)
    assert header.get_zooms() == pytest.approx((1, 1, 1.92))


@pytest.mark.skipif(not hasattr(imagecodecs, "htj2k_encode"), reason="this imagecodecs only reads it")
def test_htj2k(tmp_path):
    data = values(40, 44)
    dataset = dicom(data)
    dataset.PixelData = pydicom.encaps.encapsulate([bytes(imagecodecs.htj2k_encode(data, reversible=True))])
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.HTJ2KLossless
    check(write(dataset, tmp_path / "a.dcm"), data, "YX")


@pytest.mark.filterwarnings("ignore:The orientation")
@pytest.mark.parametrize("codes", [(1, 4), (1, 0), (0, 2), (0, 0)])
def test_nifti_keeps_both_forms_and_honours_another_spacing(tmp_path, codes):
    scan = nibabel.Nifti1Image(picture((5, 6, 7, 2)), None)
    scan.header.set_qform([[0, -2, 0, 4], [1, 0, 0, 5], [0, 0, 3, 6], [0, 0, 0, 1]], codes[0])
    scan.header.set_sform([[-1, 0, 0, 9], [0, 2, 0, 8], [0, 0, 3, 7], [0, 0, 0, 1]], codes[1])
    scan.header.set_zooms((1, 2, 3, 0.8))
    scan.to_filename(tmp_path / "a.nii")
    for spacing, stretch in ((None, [1, 1, 1, 1]), ((6, 1, 1), [1, 0.5, 2, 1])):
        header = exported(ns.read_image(tmp_path / "a.nii"), tmp_path / "b.nii", spacing=spacing).header
        np.testing.assert_allclose(header.get_zooms(), np.multiply((1, 2, 3, 0.8), stretch))
        for name, code in zip(("get_qform", "get_sform"), codes, strict=True):
            form, found_code = getattr(header, name)(coded=True)
            assert found_code == code
            assert not code or np.allclose(form, getattr(scan.header, name)() * stretch, atol=1e-5)


def test_no_orientation_is_made_up(tmp_path):
    header = exported(picture((5, 6, 7)), tmp_path / "a.nii", spacing=(3, 2, 1)).header
    assert (header["qform_code"], header["sform_code"], header.get_zooms()) == (0, 0, (1, 2, 3))


def test_a_translation_goes_through_the_store_into_every_export(tmp_path):
    places = {"Z": 10.0, "Y": -200.0, "X": 300.0}
    image = ns.Image(
        data=picture((5, 6, 7)), axes="ZYX", spacing={"Z": 2, "Y": 0.5, "X": 0.5}, unit="um", translation=places
    )
    for name in ("a.ome.zarr", "a.tif"):
        assert exported(image, tmp_path / name).translation == pytest.approx(places)
    np.testing.assert_allclose(exported(image, tmp_path / "a.nii").affine[:3, 3], [300, -200, 10])
    assert ns.read_image(tmp_path / "saved" / "residual" / "0").translation == places


def write_ome_set(folder, data, *, companion):
    planes = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1"><UUID FileName="z{z}.ome.tif">urn:uuid:{z}</UUID></TiffData>'
        for z in range(len(data))
    )
    image = (
        '<Instrument><Objective ID="O" LensNA="1.3" Immersion="Oil"/></Instrument><Image ID="I">'
        '<Pixels DimensionOrder="XYZCT" Type="uint16" SizeX="9" SizeY="8" SizeZ="5" SizeC="1" SizeT="1" '
        f'PhysicalSizeX="1" PhysicalSizeY="1" PhysicalSizeZ="2"><Channel EmissionWavelength="520"/>{planes}'
        "</Pixels></Image>"
    )
    schema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
    ome = '<?xml version="1.0"?><OME xmlns="' + schema + '" UUID="urn:uuid:{}">{}</OME>'
    folder.mkdir()
    if companion:
        (folder / "set.companion.ome").write_text(ome.format("set", image))
    for z, plane in enumerate(data):
        content = '<BinaryOnly MetadataFile="set.companion.ome"/>' if companion else image
        tifffile.imwrite(folder / f"z{z}.ome.tif", plane, description=ome.format(z, content), metadata=None, ome=False)


@pytest.mark.parametrize("companion", [False, True])
def test_an_ome_set_is_one_image_however_it_is_named(tmp_path, companion):
    data, folder = values(5, 8, 9), tmp_path / "set"
    write_ome_set(folder, data, companion=companion)
    for path in (folder, *folder.iterdir()):
        assert check(path, data, "ZYX", {"Z": 2, "Y": 1, "X": 1}, "um").optics == (1.3, 1.515, None, (520,))
    for inputs in ([folder], folder.iterdir()):
        assert main(["remove-background", *map(str, inputs), "-o", str(tmp_path / "out")]) == 0
        (written,) = (tmp_path / "out").iterdir()
        written.unlink()


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "UTF-16"])
def test_a_companion_in_any_encoding_and_a_cut_file_in_its_set(tmp_path, encoding):
    write_ome_set(tmp_path / "set", data := values(5, 8, 9), companion=True)
    companion, cut = tmp_path / "set" / "set.companion.ome", tmp_path / "set" / "z2.ome.tif"
    text = companion.read_text().replace("?>", f' encoding="{encoding}"?>').replace("<Channel", '<Channel Name="µ"')
    companion.write_text(text.replace("PhysicalSizeX=", 'PhysicalSizeXUnit="µm" PhysicalSizeX='), encoding)
    check(companion, data, "ZYX", {"Z": 2, "Y": 1, "X": 1}, "um")
    cut.write_bytes(cut.read_bytes()[:-20])
    with pytest.raises(ValueError, match=r"z2\.ome\.tif is truncated"):
        ns.read_image(companion)


def test_numbered_planes_are_a_stack_and_numbered_fields_a_batch(tmp_path, capsys):
    def outputs(pattern, planes, *flags):
        folder = tmp_path / f"{pattern}{len(flags)}".replace("{}", "")
        folder.mkdir()
        (folder / "notes.xyz").touch()
        for number, plane in enumerate(planes, start=8):
            tifffile.imwrite(folder / f"{pattern.format(number)}.tif", plane)
        assert main(["correct-shading", str(folder), "-o", str(folder / "out"), *flags]) == 0
        said = capsys.readouterr().err
        assert "Left out 1 file of no known format" in said
        return len(list((folder / "out").iterdir())), "planes of one image" in said

    fields, slices = [picture((40, 44), seed=seed) for seed in range(4)], picture((20, 40, 44))[8:12]
    assert outputs("a_z{}", fields) == outputs("b{}", slices) == (1, True)
    assert outputs("c{}", fields, "--folder", "stack") == (1, False)  # nothing was guessed, so nothing is said
    assert outputs("d{}", fields) == outputs("e_z{}", slices, "--folder", "batch") == (4, False)
    check(tmp_path / "a_z0", fields, "ZYX")


def test_planes_numbered_by_time_and_channel(tmp_path):
    data = values(3, 2, 8, 9)
    for time, channel in np.ndindex(3, 2):
        tifffile.imwrite(tmp_path / f"day2_t{time:03}_ch{channel}.tif", data[time, channel])
    check(tmp_path, data, "TCYX")


def test_a_plate_goes_through_in_one_run(tmp_path):
    plate = zarr.open_group(tmp_path / "plate.ome.zarr", mode="w", zarr_format=2)
    multiscales = [{"axes": ["y", "x"], "datasets": [{"path": "0"}]}]
    for well in ("A/1/0", "B/10/0"):
        plate.create_group(well, attributes={"multiscales": multiscales}).create_array("0", data=picture((20, 22)))
    assert main(["decompose", str(tmp_path / "plate.ome.zarr"), "-o", str(tmp_path / "out"), "--levels", "1"]) == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "plate.0-A_1_0.strata.zarr",
        "plate.1-B_10_0.strata.zarr",
    ]


def test_blocks_that_were_appended_are_joined(tmp_path):
    data = values(13, 8, 9)
    for block in (data[:6], data[6:12], data[12]):
        tifffile.imwrite(tmp_path / "a.tif", block, append=True)
    check(tmp_path / "a.tif", data, "TYX", axes="TYX")


def test_a_thumbnail_is_no_series(tmp_path, recwarn):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(values(40, 50), metadata=None)
        file.write(values(9, 8, 3, dtype=np.uint8), subfiletype=1, metadata=None)
    check(tmp_path / "a.tif", values(40, 50), "YX")
    assert not recwarn


METAMORPH = (
    '<MetaData><PlaneInfo><prop id="spatial-calibration-state" type="bool" value="on"/>'
    '<prop id="spatial-calibration-x" type="float" value="0.3"/><prop id="spatial-calibration-y" type="float" '
    'value="0.3"/><prop id="spatial-calibration-units" type="string" value="um"/></PlaneInfo></MetaData>'
)
CALIBRATIONS = {
    "ImageJ beside a tag in cm": {
        "description": "ImageJ=1\nunit=micron",
        "resolution": (1 / 0.3,) * 2,
        "resolutionunit": 3,
    },
    "MetaMorph": {"description": METAMORPH, "software": "MetaSeries"},
    "FEI": {"extratags": [(34682, "s", 0, "[Scan]\r\nPixelWidth=3e-7\r\nPixelHeight=3e-7\r\n", True)]},
}


@pytest.mark.parametrize("name", CALIBRATIONS)
def test_pixel_sizes_of_other_writers(tmp_path, name):
    tifffile.imwrite(tmp_path / "a.tif", values(8, 9), metadata=None, **CALIBRATIONS[name])
    check(tmp_path / "a.tif", values(8, 9), "YX", {"Y": 0.3, "X": 0.3}, "um")


def test_imagejs_spellings_of_units(tmp_path):
    metadata = {"axes": "TYX", "unit": "\\u00C5", "finterval": 2, "tunit": "Hours"}
    tifffile.imwrite(tmp_path / "a.tif", values(5, 8, 9), imagej=True, resolution=(0.5, 0.5), metadata=metadata)
    assert check(tmp_path / "a.tif", values(5, 8, 9), "TYX", {"Y": 0.2, "X": 0.2}, "nm").time_step == 7200

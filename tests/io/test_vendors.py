"""Vendors' formats: written by their library where it can, and else block by block."""

import struct

import imagecodecs
import mrc
import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
from scans import check, values

import napari_strata as ns

AFFINE = np.array([[0, 0, -3, 1], [1.5, 0, 0, 2], [0, 2, 0, 3], [0, 0, 0, 1]])
STEPS = {"X": 1.5, "Y": 2, "Z": 3}


@pytest.mark.parametrize("name", ["a.mrc", "a.rec", "a.map.gz"])
def test_mrc_in_any_order_of_axes(tmp_path, name):
    data = values(4, 5, 6, dtype=np.int16)
    with mrcfile.new(tmp_path / name, data, compression="gzip" if name.endswith("gz") else None) as file:
        file.voxel_size = (10, 20, 30)
        file.header.mapc, file.header.mapr, file.header.maps = 3, 1, 2
    check(tmp_path / name, data, "YXZ", {"X": 1, "Y": 2, "Z": 3}, "nm")


def test_deltavision(tmp_path):
    data = values(5, 2, 8, 9)
    mrc.save(data, str(tmp_path / "a.dv"), zAxisOrder="zw", metadata={"dx": 0.1, "dy": 0.1, "dz": 0.3})
    check(tmp_path / "a.dv", data, "ZCYX", {"X": 0.1, "Y": 0.1, "Z": 0.3}, "um")


@pytest.mark.parametrize("name", ["a.nrrd", "a.nhdr"])
def test_nrrd_in_lps_with_a_list_of_volumes_first(tmp_path, name):
    data, lps = values(2, 4, 5, 6), np.diag([-1, -1, 1, 1]) @ AFFINE
    header = {
        "space": "left-posterior-superior",
        "space directions": [[np.nan] * 3, *lps[:3, :3].T],
        "space origin": lps[:3, 3],
        "kinds": ["list", "space", "space", "space"],
    }
    nrrd.write(str(tmp_path / name), data, header)
    np.testing.assert_allclose(check(tmp_path / name, data.T, "ZYXT", STEPS, "mm").affine, AFFINE)


def test_mgz(tmp_path):
    data = values(4, 5, 6, 2, dtype=np.int16)
    scan = nibabel.MGHImage(data, AFFINE)
    scan.header["tr"] = 1500
    scan.to_filename(tmp_path / "a.mgz")
    image = check(tmp_path / "a.mgz", data.T, "TZYX", STEPS, "mm")
    np.testing.assert_allclose([*image.affine.flat, image.time_step], [*AFFINE.flat, 1.5], atol=1e-5)


@pytest.mark.parametrize("name", ["minc1_4d.mnc", "minc2_4d.mnc", "phantom_EPI_asc_CLEAR_2_1.REC"])
def test_nibabels_own_examples_lie_where_it_puts_them(name):
    path = nibabel.__path__[0] + "/tests/data/" + name
    scan, image = nibabel.load(path), ns.read_image(path)
    volume = scan.get_fdata()[0] if name.endswith("mnc") else scan.get_fdata()[..., 0]
    ours = np.asarray(image.data[0]).T
    centres = [
        nibabel.affines.apply_affine(affine, [np.average(index, weights=one) for index in np.indices(one.shape)])
        for affine, one in ((scan.affine, volume), (image.affine, ours))
    ]
    np.testing.assert_allclose(*centres, atol=1e-3)


def test_analyze_opens_by_either_file_and_claims_no_orientation(tmp_path):
    data = values(4, 5, 6, dtype=np.int16)
    nibabel.AnalyzeImage(data, np.diag([1.5, 2, 3, 1])).to_filename(tmp_path / "a.hdr")
    with pytest.warns(UserWarning, match="orientation"):
        before, image = (check(tmp_path / name, data.T, "ZYX", STEPS, "mm") for name in ("a.hdr", "a.img"))
    assert (image.affine, image.fingerprint) == (None, before.fingerprint)


def segment(name, content):
    return struct.pack("<16sqq", name, len(content), len(content)) + content


def write_czi(path, blocks, xml, compression):
    """Each block is a plane and its starts."""
    body, entries = b"", []
    for plane, starts in blocks:
        sizes = {"X": plane.shape[1], "Y": plane.shape[0]}
        dimensions = [
            struct.pack("<4siifi", name.encode(), start, sizes.get(name, 1), 0, sizes.get(name, 1))
            for name, start in starts.items()
        ]
        entry = struct.pack(
            "<2siqiiBB4si", b"DV", 1, 544 + len(body), 0, compression, 0, 0, b"", len(starts)
        ) + b"".join(dimensions)
        pixels = plane.tobytes()
        if compression:
            pixels = b"\x03\x01\x01" + imagecodecs.zstd_encode(pixels[::2] + pixels[1::2])
        body += segment(b"ZISRAWSUBBLOCK", (struct.pack("<iiq", 0, 0, len(pixels)) + entry).ljust(256, b"\0") + pixels)
        entries.append(entry)
    directory = segment(b"ZISRAWDIRECTORY", struct.pack("<i124x", len(entries)) + b"".join(entries))
    metadata = segment(b"ZISRAWMETADATA", struct.pack("<ii248x", len(xml), 0) + xml.encode())
    places = 544 + len(body), 544 + len(body) + len(directory)
    header = struct.pack("<iiii16s16siqqiq", 1, 0, 0, 0, b"", b"", 0, *places, 0, 0).ljust(512, b"\0")
    path.write_bytes(segment(b"ZISRAWFILE", header) + body + directory + metadata)


@pytest.mark.parametrize("compression", [0, 6])
def test_czi_with_tiles_and_scenes_that_lie_far_apart(tmp_path, compression):
    data = values(2, 3, 8, 20)
    blocks = [
        (data[scene, z, :, x : x + 10], {"X": 5000 * scene + x - 70, "Y": 9, "Z": z, "C": 0, "S": scene, "M": x // 10})
        for scene, z in np.ndindex(2, 3)
        for x in (0, 10)
    ]
    distances = "".join(f'<Distance Id="{name}"><Value>{step}e-6</Value></Distance>' for name, step in STEPS.items())
    xml = f"<ImageDocument><Metadata><Scaling><Items>{distances}</Items></Scaling></Metadata></ImageDocument>"
    write_czi(tmp_path / "a.czi", blocks, xml, compression)
    image = check(tmp_path / "a.czi", data, "RZYX", STEPS, "um")
    np.testing.assert_array_equal(image.data[1, 2, 3:, 7:15], data[1, 2, 3:, 7:15])


def write_lif(path, images):
    """Each image has the axes ZYX, and steps of 3, 2 and 1.5 µm."""
    elements, memory = "", b""
    for number, data in enumerate(images):
        axes = zip((3, 2, 1), data.shape, (3e-6, 2e-6, 1.5e-6), data.strides, strict=True)
        dimensions = "".join(
            f'<DimensionDescription DimID="{name}" NumberOfElements="{size}" Origin="0" Length="{step * (size - 1)}" '
            f'Unit="m" BitInc="0" BytesInc="{stride}"/>'
            for name, size, step, stride in axes
        )
        channel = (
            '<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" NameOfMeasuredQuantity="" Min="0" '
            'Max="65535" Unit="" LUTName="Green" IsLUTInverted="0" BytesInc="0" BitInc="0"/>'
        )
        elements += (
            f'<Element Name="cell {number}"><Data><Image><ImageDescription><Channels>{channel}</Channels>'
            f"<Dimensions>{dimensions}</Dimensions></ImageDescription></Image></Data>"
            f'<Memory Size="{data.nbytes}" MemoryBlockID="M{number}"/></Element>'
        )
        memory += (
            struct.pack("<IIBQBI", 0x70, 18, 0x2A, data.nbytes, 0x2A, 2)
            + f"M{number}".encode("utf-16-le")
            + data.tobytes()
        )
    root = f'<Element Name="a"><Children>{elements}</Children></Element>'
    xml = f'<LMSDataContainerHeader Version="2">{root}</LMSDataContainerHeader>'
    path.write_bytes(struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le") + memory)


def test_lif_with_several_series(tmp_path):
    first, second = values(3, 8, 9), values(4, 6, 7)
    write_lif(tmp_path / "a.lif", [first, second])
    with pytest.warns(UserWarning, match="2 series.*cell 1"):
        check(tmp_path / "a.lif", first, "ZYX", STEPS, "um")
    check(tmp_path / "a.lif", second, "ZYX", STEPS, "um", series=1)


@pytest.mark.parametrize("name", ["a.czi", "a.nd2", "a.lif", "a.dv", "a.mrc", "a.nrrd", "a.mgz", "a.mnc", "a.par"])
def test_a_damaged_file_is_named(tmp_path, name):
    (tmp_path / name).write_bytes(b"half a file")
    with pytest.raises(ValueError, match=name):
        ns.read_image(tmp_path / name)

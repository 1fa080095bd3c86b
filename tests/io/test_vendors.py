"""Vendors' formats: written by their library where it can, and else block by block."""

import re
import struct
from concurrent.futures import ThreadPoolExecutor

import mrc
import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
from scans import check, values, write_czi, write_lif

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


@pytest.mark.parametrize("mode", [16, 101])
def test_imods_colours_and_four_bits(tmp_path, mode):
    data = values(2, 3, 5, 3, dtype=np.uint8) % 16 if mode == 16 else values(2, 3, 5, dtype=np.uint8) % 16
    with mrcfile.new(tmp_path / "a.mrc", np.zeros((2, 3, 5), np.int8)) as file:
        file.header.mode, file.voxel_size = mode, (-10, -10, 0)
    even = np.pad(data, [(0, 0), (0, 0), (0, 1)]) if mode == 101 else None
    stored = data if even is None else even[..., ::2] + 16 * even[..., 1::2]
    (tmp_path / "a.mrc").write_bytes((tmp_path / "a.mrc").read_bytes()[:1024] + stored.tobytes())
    check(tmp_path / "a.mrc", data, "ZYXS"[: data.ndim], {}, None)


def test_nrrd_with_a_unit_for_each_axis(tmp_path):
    header = {"space": "RAS", "space directions": np.diag([100, 0.1, 0.5]), "space units": ["nm", "um", "um"]}
    nrrd.write(str(tmp_path / "a.nrrd"), data := values(4, 5, 6), header)
    image = check(tmp_path / "a.nrrd", data.T, "ZYX", {"X": 100, "Y": 100, "Z": 500}, "nm")
    np.testing.assert_allclose(image.affine.diagonal(), [1e-4, 1e-4, 5e-4, 1])


def test_a_lif_without_units_has_no_voxel_size(tmp_path):
    write_lif(tmp_path / "a.lif", [data := values(3, 8, 9)], edit=lambda xml: xml.replace('Unit="m"', 'Unit=""'))
    check(tmp_path / "a.lif", data, "ZYX", {}, None)


def test_transmitted_light_keeps_apart_from_fluorescence_and_missing_planes_are_named(tmp_path):
    channels = (
        "<Channel><ContrastMethod>DIC</ContrastMethod><AcquisitionMode>WideField</AcquisitionMode></Channel>"
        "<Channel><EmissionWavelength>520</EmissionWavelength><AcquisitionMode>SpinningDiskConfocal</AcquisitionMode>"
        "</Channel>"
    )
    distances = "".join(f'<Distance Id="{name}"><Value>1e-7</Value></Distance>' for name in "XY")
    xml = (
        f"<Metadata><Information><Image><Dimensions><Channels>{channels}</Channels></Dimensions></Image><Instrument>"
        "<Objectives><Objective><LensNA>1.2</LensNA></Objective></Objectives></Instrument></Information>"
        f"<Scaling><Items>{distances}</Items></Scaling></Metadata>"
    )
    planes = np.random.default_rng(0).poisson(100 + 200 * (np.arange(48) > 20), (2, 40, 48)).astype(np.uint16)
    write_czi(tmp_path / "a.czi", [(planes[c], {"X": 0, "Y": 0, "C": c}) for c in (0, 1)], xml, 0)
    image = ns.read_image(tmp_path / "a.czi")
    assert image.optics == (1.2, None, "confocal", (0, 520))
    with pytest.warns(UserWarning, match="transmitted light"):
        sharp = ns.deconvolve(image)
    assert [np.array_equal(*pair) for pair in zip(sharp, planes, strict=True)] == [True, False]
    write_czi(tmp_path / "b.czi", [(planes[0], {"X": 0, "Y": 0, "Z": z}) for z in (0, 4)], xml, 0)
    with pytest.warns(UserWarning, match="only 2 of its 5 planes"):
        ns.read_image(tmp_path / "b.czi")


@pytest.mark.parametrize("order", "<>")
def test_deltavisions_times_and_lens(tmp_path, order):
    content = bytearray(1024)
    fields = {0: ("4i", 6, 5, 3, 6), 92: ("ih", 3 * 12, -16224), 128: ("2h", 1, 2), 162: ("h", 12004), 180: ("h", 3)}
    for place, (form, *numbers) in (fields | {196: ("h", 1)}).items():
        struct.pack_into(order + form, content, place, *numbers)
    content += b"".join(struct.pack(f"{order}i2f", 0, 1, 2.5 * frame) for frame in range(3))
    (tmp_path / "a.dv").write_bytes(content + np.arange(90, dtype=order + "u2").tobytes())
    image = check(tmp_path / "a.dv", np.arange(90).reshape(3, 5, 6), "TYX", {}, None)
    assert (image.time_step, image.optics.aperture, image.optics.refractive_index) == (2.5, 1.3, 1.515)


def test_a_colour_lif_has_red_first(tmp_path):
    def as_colours(xml):
        (grey,) = re.findall(r"<ChannelDescription [^>]*>", xml)
        eight_bits = grey.replace('Resolution="16"', 'Resolution="8"')
        tagged = (
            eight_bits.replace('Tag="0"', f'Tag="{3 - at}"').replace('sInc="0"', f'sInc="{at}"') for at in range(3)
        )
        return (
            xml.replace(grey, "".join(tagged))
            .replace('Elements="27"', 'Elements="9"')
            .replace('1"/></Dim', '3"/></Dim')
        )

    stored = values(2, 8, 9, 3, dtype=np.uint8)
    write_lif(tmp_path / "a.lif", [stored.reshape(2, 8, 27)], edit=as_colours)
    np.testing.assert_array_equal(ns.read_image(tmp_path / "a.lif").data, stored[..., ::-1])


def test_a_czi_is_opened_again_while_it_is_read(tmp_path):
    planes, path = values(30, 64, 64), tmp_path / "a.czi"
    write_czi(path, [(plane, {"X": 0, "Y": 0, "Z": z}) for z, plane in enumerate(planes)], "<ImageDocument/>", 0)
    image = ns.read_image(path)
    with ThreadPoolExecutor(1) as other:
        shapes = other.map(lambda _: ns.read_image(path).data.shape, range(60))
        for _ in range(20):
            np.testing.assert_array_equal(image.data, planes)
        assert set(shapes) == {planes.shape}

"""Writing files as scanners do, and checking what is read."""

import pickle
import struct

import imagecodecs
import numpy as np
import pytest
from pydicom import Dataset, FileMetaDataset, uid
from truth import picture

import napari_strata as ns

#: A sagittal stack whose normal points to the patient's right.
ORIENTATION = [0, 1, 0, 0, 0, -1]


def values(*shape, dtype=np.uint16):
    return np.random.default_rng(0).integers(0, min(np.iinfo(dtype).max, 4000), shape).astype(dtype)


def check(path, data, axes, /, spacing=None, unit=None, **options):
    image = ns.read_image(path, **options)
    np.testing.assert_allclose(np.asarray(pickle.loads(pickle.dumps(image.data))), data, rtol=1e-6)
    assert (image.axes, image.spacing, image.unit) == (axes, pytest.approx(spacing or {}, rel=1e-5), unit)
    return image


def item(**values):
    dataset = Dataset()
    dataset.update(values)
    return dataset


def dicom(pixels, series=1, **values):
    dataset = item(
        SOPClassUID=uid.MRImageStorage, SOPInstanceUID=uid.generate_uid(), SeriesInstanceUID=f"1.2.{series}",
        SeriesNumber=series, SeriesDescription=f"scan {series}", **values,
    )  # fmt: skip
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.set_pixel_data(np.ascontiguousarray(pixels), "MONOCHROME2", 16)
    return dataset


def write(dataset, path):
    path.parent.mkdir(exist_ok=True)
    dataset.save_as(path, enforce_file_format=True)
    return path


def write_series(folder, volumes, series=1):
    """Write (time, slice, row, column), with names and numbers against the slices' order, and no suffix."""
    for time, number in np.ndindex(volumes.shape[:2]):
        dataset = dicom(
            volumes[time, number], series, ImageOrientationPatient=ORIENTATION, InstanceNumber=100 * time + 50 - number,
            ImagePositionPatient=[10 - 3 * number, 20, 30], PixelSpacing=[0.5, 0.8], SliceThickness=2,
            RescaleSlope=1 + number, RescaleIntercept=-5,
        )  # fmt: skip
        write(dataset, folder / f"IM{series}{9 - time}{50 - number}")
    return volumes * (1.0 + np.arange(volumes.shape[1])[:, None, None]) - 5


#: With the axes TZCYX.
STACK = np.stack([picture((6, 2, 12, 14), seed=seed) for seed in range(2)])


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


def write_lif(path, images, edit=str):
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
    xml = edit(f'<LMSDataContainerHeader Version="2">{root}</LMSDataContainerHeader>')
    path.write_bytes(struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le") + memory)

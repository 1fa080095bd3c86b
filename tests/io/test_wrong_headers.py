"""Whatever a size field says, a file is read or refused with a reason, and nothing of the claimed size is made."""

import gzip
import re
import struct
import tracemalloc
import zlib

import imageio.v3 as iio
import mrc
import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from scans import values, write_czi, write_lif

from napari_strata.io.errors import UnreadableError
from napari_strata.io.reading import open_image

STACK = values(5, 8, 9)
SIZES = st.sampled_from([0, -1, 1, 7, 300, 2**20, 10**9, 2**31 - 1])


def binary_fields(content, form, places):
    def changed(which, size):
        place, bits = places[which % len(places)], 8 * struct.calcsize(form)
        field = struct.pack(form, min(size, 2 ** (bits - 1) - 1))
        return content[:place] + field + content[place + len(field) :]

    return changed


def text_field(text, pattern, which, size):
    found = list(re.finditer(pattern, text))
    start, end = found[which % len(found)].span(1)
    return text[:start] + str(size) + text[end:]


def spoil_mrc(path, which, size):
    mrcfile.new(path, STACK, overwrite=True).close()
    path.write_bytes(binary_fields(path.read_bytes(), "<i", [0, 4, 8, 28, 36, 92])(which, size))


def spoil_dv(path, which, size):
    mrc.save(STACK, str(path), ifExists="overwrite")
    path.write_bytes(binary_fields(path.read_bytes(), "<i", [0, 4, 8, 92, 180, 196])(which, size))


def spoil_nifti(path, which, size):
    content = binary_fields(nibabel.Nifti2Image(STACK, np.eye(4)).to_bytes(), "<q", [24, 32, 40, 168])(which, size)
    path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)


def spoil_mgh(path, which, size):
    content = nibabel.MGHImage(STACK.astype("f4"), np.eye(4)).to_bytes()
    path.write_bytes(gzip.compress(binary_fields(content, ">i", [4, 8, 12, 16])(which, size)))


def spoil_nrrd(path, which, size):
    nrrd.write(str(path), STACK)
    path.write_text(
        text_field(path.read_bytes().decode("latin-1"), r"(?:sizes:|sizes: 5) (\d+)", which, size), "latin-1"
    )


def spoil_png(path, which, size):
    content = binary_fields(iio.imwrite("<bytes>", STACK[0], extension=".png"), ">i", [16, 20])(which, size)
    path.write_bytes(content[:29] + struct.pack(">I", zlib.crc32(content[12:29])) + content[33:])


def spoil_described_tiff(path, which, size):
    tifffile.imwrite(path, STACK, imagej=".ome" not in path.name, metadata={"axes": "ZYX"})
    pattern = r'(?:Size[XYZCT]="|PlaneCount="|images=|slices=)(\d+)'
    tifffile.tiffcomment(path, text_field(tifffile.tiffcomment(path), pattern, which, size).encode())


def spoil_tiff_tags(path, which, size):
    tifffile.imwrite(path, STACK[0], metadata=None, compression="zlib")
    with tifffile.TiffFile(path) as file:
        places = [file.pages[0].tags[code].valueoffset for code in (256, 257, 278)]
    path.write_bytes(binary_fields(path.read_bytes(), "<i", places)(which, size))


def spoil_czi(path, which, size):
    write_czi(path, [(STACK[0], {"X": 0, "Y": 0, "Z": 0})], "<ImageDocument/>", 0)
    content = path.read_bytes()
    places = [content.rindex(letter + bytes(3)) + 8 for letter in (b"X", b"Y", b"Z")]
    path.write_bytes(binary_fields(content, "<i", places)(which, size))


def spoil_lif(path, which, size):
    write_lif(path, [STACK], edit=lambda xml: text_field(xml, r'NumberOfElements="(\d+)', which, size))


SPOILERS = {
    "a.mrc": spoil_mrc,
    "a.dv": spoil_dv,
    "a.nii": spoil_nifti,
    "a.nii.gz": spoil_nifti,
    "a.mgz": spoil_mgh,
    "a.nrrd": spoil_nrrd,
    "a.png": spoil_png,
    "a.ome.tif": spoil_described_tiff,
    "a.tif": spoil_described_tiff,
    "plain.tif": spoil_tiff_tags,
    "a.czi": spoil_czi,
    "a.lif": spoil_lif,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SPOILERS)
@settings(max_examples=25)
@given(st.integers(0, 5), SIZES)
def test_any_size_field(tmp_path_factory, name, which, size):
    path = tmp_path_factory.mktemp("wrong") / name
    SPOILERS[name](path, which, size)
    tracemalloc.start()
    try:
        outcome = f"{name} has {open_image(path).data.size} pixels"
    except UnreadableError as error:
        outcome = str(error)
    finally:
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert name in outcome
    assert " 0 pixels" not in outcome
    assert peak < 3e8

"""The formats that can be read: how each is recognised, and which module reads it.

A module has ``read(path, series)``. Where a file can hold several images it has ``series_in(path)`` too,
and where an image can take several files, ``files_of(path)``, with the one to open first.
"""

import importlib
from types import ModuleType
from typing import NamedTuple


class Signature(NamedTuple):
    content: bytes
    offset: int = 0


class Kind(NamedTuple):
    title: str
    #: In `formats`. It is imported only when needed, as its library may be slow to load.
    module: str
    #: A longer suffix stands before the shorter one that it ends in.
    suffixes: tuple[str, ...]
    signatures: tuple[Signature, ...] = ()
    #: Those that other programs use too, and that count only with a signature.
    shared_suffixes: tuple[str, ...] = ()


def _at_the_start(*contents: bytes) -> tuple[Signature, ...]:
    return tuple(map(Signature, contents))


KINDS = {
    "dicom": Kind("DICOM", "dicom.reader", (".dcm", ".dicom", ".ima"), (Signature(b"DICM", 128),)),
    "tiff": Kind(
        "TIFF",
        "tiff.reader",
        (".companion.ome", ".ome.tif", ".ome.tiff", ".ome.btf", ".tif", ".tiff", ".lsm", ".btf", ".stk"),
        _at_the_start(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    ),
    "picture": Kind(
        "PNG, JPEG",
        "pictures",
        (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".pgm", ".ppm"),
        _at_the_start(b"\x89PNG", b"\xff\xd8\xff", b"GIF8"),
    ),
    "zarr": Kind("OME-Zarr", "ome_zarr", (".strata.zarr", ".ome.zarr", ".zarr")),
    "czi": Kind("CZI", "zeiss", (".czi",), _at_the_start(b"ZISRAWFILE")),
    "nd2": Kind("ND2", "nikon", (".nd2",)),
    "lif": Kind("LIF", "leica", (".lif", ".lof")),
    "deltavision": Kind("DeltaVision", "deltavision", (".dv", ".r3d")),
    "mrc": Kind(
        "MRC",
        "mrc_maps",
        (".mrc.gz", ".map.gz", ".mrc", ".mrcs", ".ccp4"),
        (Signature(b"MAP ", 208),),
        (".map", ".rec", ".st"),
    ),
    "nrrd": Kind("NRRD", "nrrd_volumes", (".nrrd", ".nhdr"), _at_the_start(b"NRRD00")),
    "nifti": Kind("NIfTI, Analyze", "nifti", (".nii.gz", ".nii", ".hdr.gz", ".hdr", ".img.gz", ".img")),
    "mgh": Kind("MGZ", "mgh", (".mgz", ".mgh")),
    "parrec": Kind("PAR/REC", "parrec", (".par", ".rec")),
    "minc": Kind("MINC", "minc", (".mnc.gz", ".mnc")),
    "planes": Kind("a folder of numbered planes", "planes", ()),
}


def module_for(kind: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.formats.{KINDS[kind].module}")

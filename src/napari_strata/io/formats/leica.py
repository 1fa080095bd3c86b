"""Leica's LIF and LOF."""

import functools
from pathlib import Path
from typing import Any

import liffile
import numpy as np

from ...core.image import Image
from ..axis_letters import letters_for
from ..errors import UnreadableError, truncated
from ..lazy import lazily
from ..limits import check_claim
from ..metadata.optics import ChannelOptics, microscope_kind, optical_fields
from ..series import Series, chosen, note_on_the_others
from ..units import Step, in_one_unit, microns, seconds

#: The wavelengths of emission and of excitation, and the tiles of a mosaic.
_MEANINGS = {"λ": "C", "Λ": "C", "M": "R"}
_LETTERS = {"1": "X", "2": "Y", "3": "Z", "4": "T"}


def _images(file: Any) -> list[Any]:
    return [image for image in file.images if not image.is_flim]


def _values(path: Path, number: int) -> np.ndarray:
    with liffile.LifFile(path) as file:
        image = _images(file)[number]
        # The library puts colours in order in place, so their map must be a copy on write.
        return image.asarray(out="memmap", mode="c" if "S" in image.dims else "r")


def _optics(image: Any) -> dict[str, Any]:
    settings = next((element for element in image.xml_element.iter() if "NumericalAperture" in element.attrib), None)
    if settings is None:
        return {}
    # A detector takes a band of wavelengths. That of the transmitted light has none.
    active = [detector.get("Channel") for detector in settings.iter("Detector") if detector.get("IsActive") == "1"]
    middles = {
        band.get("Channel"): (float(band.get("LeftWorld", 0)) + float(band.get("RightWorld", 0))) / 2
        for band in settings.iter("MultiBand")
    }
    count = image.sizes.get("C", 1)
    with_a_band = [channel for channel in middles if channel in active]
    detectors = next((found for found in (with_a_band, active) if len(found) == count), [None] * count)
    method = microscope_kind(settings.tag) or "widefield"
    return optical_fields(
        aperture=settings.get("NumericalAperture"),
        immersion=settings.get("RefractionIndex") or settings.get("Immersion"),
        channels=[ChannelOptics(middles.get(detector), method) for detector in detectors],
    )


def _steps(image: Any) -> dict[str, Step]:
    """An axis without a unit has only been counted."""
    steps = {}
    for axis in image.xml_element.iterfind("Data/Image/ImageDescription/Dimensions/DimensionDescription"):
        letter, count, unit = _LETTERS.get(axis.get("DimID")), int(axis.get("NumberOfElements", 1)), axis.get("Unit")
        if letter and unit and count > 1:
            steps[letter] = Step(abs(float(axis.get("Length", 0))) / (count - 1), unit)
    return steps


def series_in(path: Path) -> list[Series]:
    with liffile.LifFile(path) as file:
        images = enumerate(_images(file))
        return [Series(number, image.path, f"{''.join(image.dims)} {image.shape}") for number, image in images]


def read(path: Path, series: int | None) -> Image:
    found = series_in(path)
    if not found:
        raise UnreadableError(f"{path} holds no image of intensities. Export one from LAS X.")
    number = chosen(path, series, found)
    with liffile.LifFile(path) as file:
        image = _images(file)[number]
        if image.nbytes > image.memory_block.size > 0:
            raise truncated(path, f"{image.name} has {image.memory_block.size:,} bytes of {image.nbytes:,}")
        check_claim(path, 1, image.shape, image.dtype.itemsize)
        steps = _steps(image)
        in_microns = {letter: (microns(unit) or 0) * size for letter, (size, unit) in steps.items() if letter != "T"}
        voxel_size = in_one_unit({letter: Step(size, "um") for letter, size in in_microns.items()})
        plane = [size if name in "YXS" else 1 for name, size in image.sizes.items()]
        colours = [channel.get("LUTName", "") for channel in image.xml_element.iter("ChannelDescription")]
        return Image(
            data=lazily(path, functools.partial(_values, path, number), image.shape, image.dtype, plane),
            axes=letters_for(image.dims, _MEANINGS),
            spacing=voxel_size.spacing,
            unit=voxel_size.unit,
            time_step=seconds(*steps["T"]) if "T" in steps else None,
            channel_names=tuple(colours),
            **_optics(image),
            notes=note_on_the_others(path, series, found),
        )

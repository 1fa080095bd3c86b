"""Leica's LIF and LOF. Their coordinates are in metres and seconds."""

import functools
from pathlib import Path
from typing import Any

import liffile
import numpy as np

from ...core.image import Image, Optics
from ..axis_letters import letters_for
from ..errors import UnreadableError
from ..lazy import lazily
from ..optics import microscope_kind, optics_of
from ..series import Series, chosen, note_on_the_others
from ..units import from_metres

#: The wavelengths of emission and of excitation, and the tiles of a mosaic.
_MEANINGS = {"λ": "C", "Λ": "C", "M": "R"}


def _images(file: Any) -> list[Any]:
    return [image for image in file.images if not image.is_flim]


def _values(path: Path, number: int) -> np.ndarray:
    with liffile.LifFile(path) as file:
        return _images(file)[number].asarray(out="memmap")


def _optics(image: Any) -> Optics:
    settings = next((element for element in image.xml_element.iter() if "NumericalAperture" in element.attrib), None)
    if settings is None:
        return Optics()
    # A detector takes a band of wavelengths.
    active = {detector.get("Channel") for detector in settings.iter("Detector") if detector.get("IsActive") == "1"}
    bands = [band for band in settings.iter("MultiBand") if band.get("Channel") in active]
    middles = [(float(band.get("LeftWorld", 0)) + float(band.get("RightWorld", 0))) / 2 for band in bands]
    return optics_of(
        aperture=settings.get("NumericalAperture"),
        immersion=settings.get("RefractionIndex") or settings.get("Immersion"),
        microscope=microscope_kind(settings.tag) or "widefield",
        wavelengths=middles if len(middles) == image.sizes.get("C", 1) else (),
    )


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
        steps = {
            name: abs(places[1] - places[0])
            for name, places in image.coords.items()
            if name in "TZYX" and len(places) > 1
        }
        voxel_size = from_metres({name: step for name, step in steps.items() if name != "T"})
        plane = [size if name in "YXS" else 1 for name, size in image.sizes.items()]
        colours = [channel.get("LUTName", "") for channel in image.xml_element.iter("ChannelDescription")]
        return Image(
            data=lazily(path, functools.partial(_values, path, number), image.shape, image.dtype, plane),
            axes=letters_for(image.dims, _MEANINGS),
            spacing=voxel_size.spacing,
            unit=voxel_size.unit,
            time_step=float(steps.get("T", 0)) or None,
            channel_names=tuple(colours),
            optics=_optics(image),
            notes=note_on_the_others(path, series, found),
        )

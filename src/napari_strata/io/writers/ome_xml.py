"""The OME-XML of a TIFF file, with all that is known of the image."""

import re
from collections.abc import Sequence
from xml.etree import ElementTree

from ...core.image import Origin
from ...core.version import __version__

_UNITS = {"um": "µm", "nm": "nm", "mm": "mm"}
_MODES = {
    "widefield": "WideField",
    "confocal": "LaserScanningConfocalMicroscopy",
    "two-photon": "MultiPhotonMicroscopy",
}
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_DEFAULT_NAMESPACE = re.compile(r' xmlns="([^"]*)"')


def _element(tag: str, **attributes: object) -> ElementTree.Element:
    return ElementTree.Element(tag, {name: str(value) for name, value in attributes.items() if value is not None})


def _add_voxels(pixels: ElementTree.Element, origin: Origin) -> None:
    unit = _UNITS.get(origin.unit or "")
    for letter, step in origin.spacing.items() if unit else ():
        pixels.attrib |= {f"PhysicalSize{letter}": str(step), f"PhysicalSize{letter}Unit": str(unit)}
    if origin.translation:
        pixels.append(plane := _element("Plane", TheZ=0, TheT=0, TheC=0))
        for letter, place in origin.translation.items():
            plane.attrib |= {f"Position{letter}": str(place), f"Position{letter}Unit": unit or "pixel"}


def _add_channels(channels: list[ElementTree.Element], names: Sequence[str], origin: Origin) -> None:
    optics, has_several_kinds = origin.optics, len(origin.microscopes) == len(channels)
    for channel, name in zip(channels, names, strict=False):
        channel.set("Name", _NOT_IN_XML.sub(" ", name))
    for number, channel in enumerate(channels):
        if len(optics.wavelengths) == len(channels) and optics.wavelengths[number]:
            channel.set("EmissionWavelength", str(optics.wavelengths[number]))
        if microscope := origin.microscopes[number] if has_several_kinds else optics.microscope:
            channel.set("AcquisitionMode", _MODES[microscope])


def completed_xml(xml: str, origin: Origin, names: Sequence[str], time_step: float | None, text: str) -> bytes:
    """Add to the description that tifffile has made of the planes. The schema fixes the order of the elements."""
    (namespace,) = _DEFAULT_NAMESPACE.findall(xml)
    root = ElementTree.fromstring(_DEFAULT_NAMESPACE.sub("", xml))
    root.attrib |= {"xmlns": namespace, "Creator": f"napari-strata {__version__}"}
    (image,), (pixels,) = root.findall("Image"), root.findall("Image/Pixels")
    _add_voxels(pixels, origin)
    _add_channels(pixels.findall("Channel"), names, origin)
    if time_step:
        pixels.set("TimeIncrement", str(time_step))
    image.insert(0, description := _element("Description"))
    description.text = text
    aperture, index = origin.optics.aperture, origin.optics.refractive_index
    if aperture or index:
        root.insert(0, instrument := _element("Instrument", ID="Instrument:0"))
        instrument.append(_element("Objective", ID="Objective:0", LensNA=aperture))
        image.insert(1, _element("InstrumentRef", ID="Instrument:0"))
        image.insert(2, _element("ObjectiveSettings", ID="Objective:0", RefractiveIndex=index))
    # A TIFF tag holds ASCII, so other characters become references.
    return b'<?xml version="1.0" encoding="UTF-8"?>' + bytes(ElementTree.tostring(root, "us-ascii"))

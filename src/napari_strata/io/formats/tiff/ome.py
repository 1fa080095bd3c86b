"""What the OME-XML of a TIFF file says of one of its images."""

from typing import Any
from xml.etree import ElementTree

from ...metadata.optics import ChannelOptics, optical_fields
from ...units import Step, microns, seconds


class OmeImage:
    def __init__(self, xml: str, number: int) -> None:
        self._root = ElementTree.fromstring(xml)
        images = self._root.findall("{*}Image")
        self._image = images[min(number, len(images) - 1)] if images else ElementTree.Element("Image")
        self._pixels = self._attributes("{*}Pixels")
        self._channels = [channel.attrib for channel in self._image.findall("{*}Pixels/{*}Channel")]

    def _attributes(self, path: str) -> dict[str, str]:
        element = self._image.find(path)
        return {} if element is None else element.attrib

    @property
    def steps(self) -> dict[str, Step]:
        steps = {}
        for letter in "XYZ":
            if size := self._pixels.get(f"PhysicalSize{letter}"):
                steps[letter] = Step(float(size), self._pixels.get(f"PhysicalSize{letter}Unit", "um"))
        return steps

    @property
    def time_step(self) -> float | None:
        return seconds(self._pixels.get("TimeIncrement", 0), self._pixels.get("TimeIncrementUnit", "s"))

    @property
    def description(self) -> str:
        return self._image.findtext("{*}Description", "")

    @property
    def channel_names(self) -> tuple[str, ...]:
        return tuple(channel.get("Name", "") for channel in self._channels)

    @property
    def optics(self) -> dict[str, Any]:
        settings = self._attributes("{*}ObjectiveSettings")
        objectives = [objective.attrib for objective in self._root.findall("{*}Instrument/{*}Objective")]
        used = [objective for objective in objectives if objective.get("ID") == settings.get("ID")] or objectives
        objective = used[0] if len(used) == 1 else {}
        return optical_fields(
            aperture=objective.get("LensNA"),
            immersion=settings.get("RefractiveIndex") or objective.get("Immersion"),
            channels=[ChannelOptics(_nanometres(channel), _method(channel)) for channel in self._channels],
        )

    @property
    def places(self) -> dict[str, Step]:
        """Where the first pixel lies. Microscopes put the stage's position there, which is no translation."""
        plane = self._attributes("{*}Pixels/{*}Plane")
        if not self._root.get("Creator", "").startswith("napari-strata"):
            return {}
        given = [letter for letter in "XYZ" if f"Position{letter}" in plane]
        return {letter: Step(plane[f"Position{letter}"], plane.get(f"Position{letter}Unit")) for letter in given}


def _method(channel: dict[str, Any]) -> str:
    return " ".join(channel.get(name, "") for name in ("AcquisitionMode", "ContrastMethod", "IlluminationType"))


def _nanometres(channel: dict[str, Any]) -> float:
    unit = microns(channel.get("EmissionWavelengthUnit", "nm")) or 0
    return 1e3 * unit * float(channel.get("EmissionWavelength", 0))

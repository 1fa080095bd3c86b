"""What a written file says beyond its format's own fields, as lines of ASCII text."""

import json
from contextlib import suppress
from itertools import zip_longest
from typing import Any

from ...core.image import Origin
from .optics import ChannelOptics, optical_fields

_STEPS, _OPTICS = "strata steps = ", "strata optics = "
_STAMP = "napari-strata "


def annotation(origin: Origin, stamp: str) -> str:
    lines = [stamp] if stamp else []
    if origin.history:
        lines.append(_STEPS + origin.history)
    if any(origin.optics):
        lines.append(_OPTICS + json.dumps([*origin.optics, *origin.microscopes]))
    return "\n".join(lines)


def stamp_line(text: str) -> str:
    return next((line for line in text.splitlines() if line.startswith(_STAMP)), "")


def _optics(text: str) -> dict[str, Any]:
    aperture, index, microscope, wavelengths, *microscopes = json.loads(text)
    pairs = zip_longest(wavelengths or [0], microscopes)
    channels = [ChannelOptics(wavelength, str(own or microscope)) for wavelength, own in pairs]
    return optical_fields(aperture=aperture, immersion=index, channels=channels)


def annotated(text: Any) -> dict[str, Any]:
    """Return the fields of an `Origin` that an annotation gives."""
    found: dict[str, Any] = {}
    for line in str(text).splitlines():
        if line.startswith(_STEPS):
            found["history"] = line.removeprefix(_STEPS)
        elif line.startswith(_OPTICS):
            with suppress(ValueError, TypeError):
                found |= _optics(line.removeprefix(_OPTICS))
    return found

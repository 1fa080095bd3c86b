"""What a file says of its microscope, without the zeros and words that stand for "unknown"."""

import re
from collections.abc import Iterable
from typing import Any

from ..core.image import Optics

_INDICES = {"air": 1.0, "dry": 1.0, "water": 1.333, "silicon": 1.406, "glyc": 1.47, "oil": 1.515}
_APERTURES, _WAVELENGTHS, _INDEX_RANGE = (0.02, 1.7), (200, 2000), (1, 2)


def _within(value: Any, bounds: tuple[float, float]) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return round(number, 6) if bounds[0] <= number <= bounds[1] else None


def microscope_kind(description: str) -> str | None:
    words = description.lower()
    if re.search(r"(multi|two|2)[ -]?photon", words):
        return "two-photon"
    if any(sign in words for sign in ("confocal", "laserscan", "spinning", "photon")):
        return "confocal"
    return "widefield" if "wide" in words else None


def optics_of(*, aperture: Any, immersion: Any, microscope: str | None, wavelengths: Iterable[Any]) -> Optics:
    """`immersion` is a refractive index or the name of a medium, and the wavelengths are in nm."""
    by_name = [index for name, index in _INDICES.items() if name in str(immersion).lower()]
    index = by_name[0] if by_name else _within(immersion, _INDEX_RANGE)
    aperture = _within(aperture, _APERTURES)
    if index and aperture and index <= aperture:  # a default that nobody has set
        index = None
    lengths = [_within(wavelength, _WAVELENGTHS) or 0.0 for wavelength in wavelengths]
    return Optics(aperture, index, microscope, tuple(lengths) if all(lengths) else ())

"""What a file says of its microscope, without the zeros and words that stand for "unknown"."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...core.image import Optics

_INDICES = {"air": 1.0, "dry": 1.0, "water": 1.333, "silicon": 1.406, "glyc": 1.47, "oil": 1.515}
_APERTURES, _WAVELENGTHS, _INDEX_RANGE = (0.02, 1.7), (200, 2000), (1, 2)
_TRANSMITTED = re.compile(r"bright ?field|transmi|\bphase|\bdic\b|diContrast|hoffman|dark ?field", re.IGNORECASE)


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


class ChannelOptics(NamedTuple):
    #: Of the emission, in nm.
    wavelength: Any
    #: The file's words for how the channel was taken, such as "SpinningDiskConfocal" or "Brightfield".
    method: str = ""


def optical_fields(*, aperture: Any, immersion: Any, channels: Iterable[ChannelOptics]) -> dict[str, Any]:
    """Return those of an `Origin`. `immersion` is a refractive index or the name of a medium."""
    by_name = [index for name, index in _INDICES.items() if name in str(immersion).lower()]
    index = by_name[0] if by_name else _within(immersion, _INDEX_RANGE)
    aperture = _within(aperture, _APERTURES)
    if index and aperture and index <= aperture:  # a default that nobody has set
        index = None
    lengths, methods = [], []
    for wavelength, method in channels:
        is_transmitted = _TRANSMITTED.search(method) is not None
        lengths.append(0.0 if is_transmitted else _within(wavelength, _WAVELENGTHS) or 0.0)
        methods.append(method)
    # Only fluorescence tells the kind of microscope.
    pairs = zip(methods, lengths, strict=True)
    kinds = [microscope_kind(method) if length or not any(lengths) else None for method, length in pairs]
    counts = Counter(filter(None, kinds))
    usual = counts.most_common(1)[0][0] if counts else None
    return {
        "optics": Optics(aperture, index, usual, tuple(lengths) if any(lengths) else ()),
        "microscopes": tuple(kind or usual for kind in kinds) if len(counts) > 1 else (),
    }

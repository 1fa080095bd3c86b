"""Units of length and of time, as files spell them."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

MICRONS_PER_MM = 1e3
MICRONS_PER_INCH = 25400.0

#: Lower case and without a final "s".
_SPELLINGS = {
    1e-6: ("pm", "picometer"),
    1e-4: ("å", "a", "angstrom", "ångström"),
    1e-3: ("nm", "nanometer"),
    1.0: ("um", "µm", "μm", "micron", "micrometer"),
    MICRONS_PER_MM: ("mm", "millimeter"),
    1e4: ("cm", "centimeter"),
    MICRONS_PER_INCH: ("in", "inch", "inche"),
    1e6: ("m", "meter"),
}
_MICRONS = {name: length for length, names in _SPELLINGS.items() for name in names}

_TIME_SPELLINGS = {
    1e-9: ("ns", "nsec", "nanosecond"),
    1e-6: ("us", "µs", "μs", "usec", "µsec", "μsec", "microsecond"),
    1e-3: ("ms", "msec", "millisec", "millisecond"),
    1.0: ("s", "sec", "second"),
    60.0: ("m", "min", "minute"),
    3600.0: ("h", "hr", "hour"),
    86400.0: ("d", "day"),
}
_SECONDS = {name: length for length, names in _TIME_SPELLINGS.items() for name in names}
_ESCAPE = re.compile(r"\\u([0-9a-fA-F]{4})")


class Step(NamedTuple):
    """The distance between neighbours along an axis, as a file gives it."""

    size: Any
    unit: Any


class VoxelSize(NamedTuple):
    """The steps by axis letter, all in one unit."""

    spacing: dict[str, float]
    unit: str | None


def _plain(unit: Any) -> str:
    """ImageJ writes µ and Å as escapes."""
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), str(unit)).strip(" .").lower()


def microns(unit: Any) -> float | None:
    """Return the length of a unit, however it is spelt; None if it is no length."""
    singular = _plain(unit).removesuffix("s")
    return _MICRONS.get(singular.replace("metre", "meter"))


def seconds(interval: Any, unit: str) -> float | None:
    """Return an interval in seconds; None if it is zero, or if the unit is no time."""
    name = _plain(unit)
    return float(interval) * (_SECONDS.get(name) or _SECONDS.get(name.removesuffix("s"), 0)) or None


def _nearest_unit(length_in_microns: float) -> str:
    if length_in_microns < 1:
        return "nm"
    if length_in_microns == 1:
        return "um"
    return "mm"


def in_one_unit(steps: Mapping[str, Step]) -> VoxelSize:
    """Convert steps to the unit of X, or the nearest of nm, um and mm. Drop what is no step."""
    sizes = {}
    unit_lengths = {}
    for axis, (size, unit) in steps.items():
        if not size or not math.isfinite(float(size)):
            continue
        sizes[axis] = abs(float(size))
        unit_length = microns(unit)
        if unit_length is not None:
            unit_lengths[axis] = unit_length
    if not unit_lengths:
        return VoxelSize(sizes, unit=None)

    leading_axis = min(unit_lengths)  # X, else Y, else Z
    leading_length = unit_lengths[leading_axis]
    common_unit = _nearest_unit(leading_length)
    spacing = {}
    for axis, size in sizes.items():
        size_in_microns = size * unit_lengths.get(axis, leading_length)
        spacing[axis] = size_in_microns / _MICRONS[common_unit]
    return VoxelSize(spacing, common_unit)


def from_metres(lengths: Mapping[str, Any]) -> VoxelSize:
    return in_one_unit({letter: Step(_MICRONS["m"] * float(length or 0), "um") for letter, length in lengths.items()})


def translation_in(unit: str | None, places: Mapping[str, Step]) -> dict[str, float]:
    """Return the places that are not zero, in the unit of the voxel size."""
    wanted = microns(unit) or 1.0
    return {
        letter: float(place) * (microns(own) or wanted) / wanted for letter, (place, own) in places.items() if place
    }

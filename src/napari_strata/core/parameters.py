"""Parameters that describe themselves, so that checks, widgets and flags have one source."""

import dataclasses
import math
import numbers
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .intake import as_array

Kind = Literal[
    "number", "integer", "flag", "choice", "widths", "numbers", "array", "mask", "labels", "map", "camera image"
]
#: The kinds of a second image that lies on the first. A camera image goes with the sensor, and not with the specimen.
OVERLAID = ("mask", "labels", "map", "camera image")

#: The range of a number that is in the unit of the intensities or of the spacing, which may be anything.
TINY, HUGE = 1e-100, 1e100


@dataclass(frozen=True)
class Parameter:
    """A field's range and meaning. A default of None stands for "automatic"."""

    kind: Kind
    label: str
    help: str
    default: Any = None
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    choices: tuple[Any, ...] = ()
    #: Whether a function also takes one choice for each channel.
    per_channel: bool = False
    advanced: bool = False
    #: Whether the number is a length, in the unit of the spacing.
    length: bool = False
    infinite: bool = False
    #: Whether a value suits only the image that it was chosen for. Lengths, widths and arrays always do.
    of_one_image: bool = False
    #: The end of a slider from 0, for a number that is best found by eye.
    slider_end: float | None = None
    #: What None stands for.
    unset: str = "automatic"

    @property
    def is_image(self) -> bool:
        """Whether its value comes from a layer or a file."""
        return self.kind in ("array", *OVERLAID)

    @property
    def suits_any_image(self) -> bool:
        return not (self.of_one_image or self.length or self.is_image or self.kind in ("widths", "numbers"))

    @property
    def unit_hints(self) -> list[str]:
        """What a script or a command line must know of its unit. A widget shows that in the label."""
        if self.kind == "widths":
            return ["In pixels."]
        return ["In the unit of the spacing."] if self.length else []

    @property
    def expected(self) -> str:
        """What a value must be, in words."""
        if self.kind == "choice":
            return "one of " + ", ".join(map(repr, self.choices))
        if self.kind == "flag":
            return "True or False"
        real = "a number" if self.infinite else "a finite number"
        noun = "a whole number" if self.kind == "integer" else real
        bounds = {"above": self.above, "of at least": self.at_least, "below": self.below, "at most": self.at_most}
        limits = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
        one_value = f"{noun} {limits}".strip()
        several = {"widths": ", or one for each spatial axis", "numbers": ", or several"}
        return one_value + several.get(self.kind, "")

    def checked(self, name: str, value: Any) -> Any:
        """Return `value` as a plain Python value, or say what is wrong with it."""
        if value is None and self.default is None:
            return None
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()
        if self.kind == "array":
            return _checked_array(name, value)
        if self.kind == "mask":
            return _checked_mask(name, value)
        if self.kind == "map":
            return _checked_map(name, value)
        if self.kind == "camera image":
            return _checked_camera_image(name, value)
        if self.kind == "labels":
            return _checked_labels(name, value)
        if self.kind in ("widths", "numbers") and np.iterable(value) and not isinstance(value, str):
            one_width = dataclasses.replace(self, kind="number", default=0)
            return tuple(one_width.checked(name, entry) for entry in value)
        if self.per_channel and isinstance(value, tuple | list) and value:
            one_choice = dataclasses.replace(self, per_channel=False, default=self.choices[0])
            return tuple(one_choice.checked(name, entry) for entry in value)
        problem = f"{name} must be {self.expected}, not {value!r}."
        if self.kind in ("choice", "flag"):
            choices = self.choices or (False, True)
            if not isinstance(value, str | numbers.Real) or value not in choices:
                raise ValueError(problem)
            return choices[choices.index(value)]
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(problem)
        if self.at_least == TINY and value <= 0:
            raise ValueError(f"{name} must be above 0, not {value!r}.")
        if not self._admits(float(value)):
            raise ValueError(problem)
        return int(float(value)) if self.kind == "integer" else float(value)

    def _admits(self, value: float) -> bool:
        return (
            (math.isfinite(value) or (self.infinite and value > 0))
            and (self.kind != "integer" or value.is_integer())
            and (self.above is None or value > self.above)
            and (self.at_least is None or value >= self.at_least)
            and (self.below is None or value < self.below)
            and (self.at_most is None or value <= self.at_most)
        )


def _checked_array(name: str, value: Any) -> np.ndarray:
    """Return a read-only copy of a point spread function."""
    array = np.asanyarray(value)
    if array.dtype.kind not in "biuf" or array.ndim == 0:
        raise TypeError(f"{name} must be an array of real numbers, not {type(value).__name__} of dtype {array.dtype}.")
    array = np.array(np.ma.filled(array.astype(float), np.nan))
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds values that are NaN, infinite or masked: set them to zero.")
    if array.sum() <= 1e-6 * abs(array).sum():
        raise ValueError(f"{name} is empty: its values must have a positive sum. Pick the image of a bead or a point.")
    array.flags.writeable = False
    return array


def _checked_mask(name: str, value: Any) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf" or array.ndim == 0:
        raise TypeError(f"{name} must be an array that is not zero where the specimen is, not {type(value).__name__}.")
    mask = (array != 0) & (array == array)  # NaN is outside
    if not mask.any():
        raise ValueError(f"{name} is empty: paint the specimen in it, or leave it out.")
    mask.flags.writeable = False
    return mask


def _checked_map(name: str, value: Any) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or array.ndim == 0:
        raise TypeError(f"{name} must be an array with a number for each pixel, not {value!r:.60}.")
    if np.any(array < 0) or np.isinf(array).any() or not np.any(array > 0):
        raise ValueError(f"{name} must be finite, nowhere negative, and somewhere above zero. Check which image it is.")
    return array


def _checked_camera_image(name: str, value: Any) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be an array with a number for each pixel, not {value!r:.60}.")
    return array


def _checked_labels(name: str, value: Any) -> Any:
    """Return them unread, as they may be as large as the image."""
    try:
        return as_array(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array with a whole number for each region, not {value!r:.60}.") from None


def parameter(kind: Kind, default: Any, label: str, help: str, **details: Any) -> Any:
    """Declare a dataclass field with its `Parameter`."""
    return dataclasses.field(default=default, metadata={"parameter": Parameter(kind, label, help, default, **details)})


def parameters_of(described: Any) -> dict[str, Parameter]:
    """Return the parameters of a dataclass or of its instance, by name."""
    return {field.name: field.metadata["parameter"] for field in dataclasses.fields(described)}


def changed(described: Any) -> dict[str, Any]:
    """Return the parameters that are not at their defaults."""
    values = {}
    for name, declared in parameters_of(described).items():
        value = getattr(described, name)
        if (value is not None) if declared.is_image else (value != declared.default):
            values[name] = value
    return values


@dataclass(frozen=True, eq=False)
class Described:
    """A frozen set of parameters, each checked against its declaration."""

    def __post_init__(self) -> None:
        for name, declared in parameters_of(self).items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name)))

    def _key(self) -> tuple[Any, ...]:
        values = (getattr(self, name) for name in parameters_of(self))
        return type(self), *((v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Described) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

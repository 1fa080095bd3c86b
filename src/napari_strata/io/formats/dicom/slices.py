"""One frame of a DICOM file: where it lies, and when it was taken."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .headers import attribute, private_number

#: For an attribute that stands only in the dataset itself.
NO_GROUP = ""

#: In the order of GE's private tag, with the words for each in ImageType.
COMPONENTS = {
    "magnitude": ("M", "MAGNITUDE"),
    "phase": ("P", "PHASE", "PHASE MAP"),
    "real": ("R", "REAL"),
    "imaginary": ("I", "IMAGINARY"),
}

_GE_COMPONENT = 0x0043102F
_SAME_DIRECTION = 1e-3
#: The group and the name of each attribute that may tell times apart, the most telling first.
_ORDER_IN_TIME = (
    ("FrameContentSequence", "TemporalPositionIndex"),
    (NO_GROUP, "TemporalPositionIdentifier"),
    (NO_GROUP, "EchoNumbers"),
    (NO_GROUP, "AcquisitionNumber"),
    (NO_GROUP, "InstanceNumber"),
)


class Orientation(NamedTuple):
    """Unit vectors in the coordinates of the patient."""

    along_a_row: np.ndarray
    down_a_column: np.ndarray
    normal: np.ndarray


@dataclass(frozen=True)
class Slice:
    path: Path
    header: Any
    frame: int

    def get(self, group: str, name: str) -> Any:
        return attribute(self.header, self.frame, group, name)

    @property
    def orientation(self) -> Orientation | None:
        cosines = self.get("PlaneOrientationSequence", "ImageOrientationPatient")
        if cosines is None:
            return None
        along_a_row, down_a_column = np.reshape(np.array(cosines, float), (2, 3))
        return Orientation(along_a_row, down_a_column, np.cross(along_a_row, down_a_column))

    @property
    def position(self) -> np.ndarray | None:
        """The place of the first pixel, in mm."""
        position = self.get("PlanePositionSequence", "ImagePositionPatient")
        orientation = self.orientation
        if position is None or orientation is None:
            return None
        # A dose grid gives one position, and an offset along the normal for each frame.
        offsets = np.ravel(self.header.get("GridFrameOffsetVector") or np.zeros(self.frame + 1))
        offset = offsets[self.frame] - offsets[0]
        return np.array(position, float) + offset * orientation.normal

    @property
    def component(self) -> int:
        """Which of `COMPONENTS` of the complex signal it shows."""
        if str(self.header.get("Manufacturer", "")).upper().startswith("GE") and _GE_COMPONENT in self.header:
            return (private_number(self.header, _GE_COMPONENT) or 0) % len(COMPONENTS)
        declared = self.get("MRImageFrameTypeSequence", "ComplexImageComponent")
        words = {declared} if declared else set(np.ravel(self.header.get("ImageType") or ())[2:])
        return max((number for number, names in enumerate(COMPONENTS.values()) if words & set(names)), default=0)

    def order_in_time(self) -> tuple[float, ...]:
        """Return a key to sort by."""
        counters = []
        for group, name in _ORDER_IN_TIME:
            values = np.ravel(self.get(group, name) or 0)
            counters.append(float(values[0]))
        return (*counters, self.frame)

    def is_parallel_to(self, other: "Slice") -> bool:
        """Two slices without an orientation count as parallel."""
        mine = self.orientation
        theirs = other.orientation
        if mine is None or theirs is None:
            return mine is None and theirs is None
        return bool(np.allclose(mine, theirs, atol=_SAME_DIRECTION))

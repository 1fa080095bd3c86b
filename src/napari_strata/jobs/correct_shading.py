"""Dividing out a smooth field."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from .. import engine
from ..core.axes import on_image_axes
from ..core.image import Origin
from ..core.layout import Layout
from ..core.parameters import HUGE, parameter
from ..engine.control import Monitor
from ..run.channels.channel import Channel, Piece
from ..run.channels.job import Findings, Job, Treated
from ..tiles.boxes import whole_box
from .shared_frames import block_sides, frames_of, offset_finder, reduced_frames

if TYPE_CHECKING:
    from ..engine.restoring.shading.field import Field

_IMAGES = {"mask": "The mask", "flat": "The flat", "dark": "The dark", "saved_field": "The saved field"}
_LEAST_GAIN = 0.01  # a pixel with less is dead or outside the field of view, and is left as it is
_NEXT_TO_NO_SHADING = 1.02  # the field's largest value over its least
_WORTH_A_WARNING = 1.3  # the same, for a field that was doubted
_DOUBTED = (
    "the brightness is uneven, but that may be the specimen's own, so little was corrected. "
    "Give several frames as a series, a flat, or a mask on one material"
)


class _Correction(NamedTuple):
    """``(image - dark - offset) / field + offset``, on the grid of one frame."""

    field: "Field | np.ndarray"
    offset: float = 0.0
    dark: np.ndarray | None = None


def _in_words(span: Sequence[float], offset: float) -> str:
    return f"from {span[0]:.2f} to {span[1]:.2f}" + (f", over an offset of {offset:.4g}" if offset else "")


@dataclass(frozen=True, eq=False)
class CorrectShading(Job):
    name = "correct-shading"
    title = "Correct shading"
    summary = "Divides out the bias field of an MRI scan, or the vignetting of a microscope. The mean stays."
    adjective = "corrected"
    by_product = "field"
    takes_series = True
    workspace = (8, 8)
    after_study = ("field",)
    study_share = 0.8

    mask: Any = parameter(
        "mask",
        None,
        "Mask",
        "The field is estimated where the mask is not zero. Automatic takes all pixels with signal.",
    )
    cause: str | None = parameter(
        "choice", None, "Cause",
        "bias field suits MRI. vignetting is a microscope's uneven illumination, or flat field.",
        choices=("bias field", "vignetting"), of_one_image=True,
    )  # fmt: skip
    field: bool = parameter(
        "flag", False, "Give the field", "Give the field itself, to check it.", advanced=True, of_one_image=True
    )
    flat: Any = parameter(
        "camera image", None, "Flat",
        "A picture of an even specimen, such as a dye solution, to take the field from. It includes the dark.",
        unset="none",
    )  # fmt: skip
    dark: Any = parameter(
        "camera image", None, "Dark", "A picture with the shutter closed, to subtract from the image and the flat.",
        unset="none",
    )  # fmt: skip
    offset: float | tuple[float, ...] | None = parameter(
        "numbers", None, "Camera offset",
        "What the camera adds to the light, for all channels or for each. It is not divided, and stays in the answer.",
        at_least=0, at_most=HUGE, advanced=True,
    )  # fmt: skip
    saved_field: Any = parameter(
        "camera image", None, "Saved field", "A field that this job has given for another image, to divide by.",
        advanced=True, unset="none",
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.flat is not None and self.saved_field is not None:
            raise ValueError("Give the field in one way: as flat or as saved_field.")
        if self.dark is not None and self.offset is not None:
            raise ValueError("The dark picture holds the camera's offset: give dark or offset, and not both.")

    @property
    def keeps_range(self) -> bool:
        return not self.field and self.dark is None

    def completed(self, origin: Origin, layout: Layout) -> Self:
        if self.cause is None and origin.affine is not None:
            return replace(self, cause="bias field")
        # A lone cell in the dark looks like a body in air.
        is_of_a_microscope = origin.optics.aperture or (origin.spacing and origin.unit in ("um", "nm"))
        return replace(self, cause="vignetting") if self.cause is None and is_of_a_microscope else self

    def _on_image_axes(self, name: str, layout: Layout) -> np.ndarray:
        values = getattr(self, name)
        return on_image_axes(_IMAGES[name], values, layout, averages_a_stack=name != "mask")

    def check(self, layout: Layout) -> None:
        for name in _IMAGES:
            if getattr(self, name) is not None:
                self._on_image_axes(name, layout)
        if isinstance(self.offset, tuple) and len(self.offset) not in (1, layout.channels):
            raise ValueError(f"offset takes one number, or one for each of the {layout.channels} channels.")

    def _beside(self, name: str, frame: Channel) -> Channel:
        """Return the part of a second image that belongs to a frame."""
        return replace(frame, image=self._on_image_axes(name, frame.image_layout), known_padded=False)

    def _pixels(self, name: str, frame: Channel) -> np.ndarray | None:
        return (
            None if getattr(self, name) is None else self._beside(name, frame).read(whole_box(frame.grid.shape)).values
        )

    def _given_offset(self, frame: Channel) -> float | None:
        if self.offset is None:
            return None if self.dark is None else 0.0
        return float(np.broadcast_to(self.offset, frame.image_layout.channels)[frame.number])

    def estimated_field(self, frames: Sequence[Channel], monitor: Monitor) -> "Field":
        """Return the one field of these frames, which have one grid and may be from many files."""
        first, sides = frames[0], block_sides(frames[0])
        mask = None if self.mask is None else self._beside("mask", first).reduced(sides, monitor) > 0.5
        dark = 0.0 if self.dark is None else self._beside("dark", first).reduced(sides, monitor)
        reduced = reduced_frames(frames, monitor, less=dark)
        return engine.shading_field(
            reduced, monitor, mask, self.cause, self._given_offset(first), offset_finder(frames)
        )

    def _measured(self, frames: Sequence[Channel]) -> Findings:
        first = frames[0]
        dark, offset, gains = self._pixels("dark", first), self._given_offset(first), self._pixels("saved_field", first)
        source = "the saved field"
        if gains is None:
            source, offset = "the flat", offset or 0.0
            light = self._pixels("flat", first) - (offset if dark is None else dark)  # type: ignore[operator]
            if not np.nanmean(light) > 0:
                raise ValueError("The flat is no brighter than the dark or the offset. Check which picture is which.")
            gains = light / np.nanmean(light)
        elif offset is None:
            offset = 0.0 if self.cause == "bias field" else offset_finder(frames)()
        is_lit = gains > _LEAST_GAIN
        if not is_lit.any():
            raise ValueError("The saved field is empty. Check which image it is.")
        remark = f"{source}, {_in_words((gains[is_lit].min(), gains[is_lit].max()), offset)}"
        if dead := np.count_nonzero(~is_lit):
            remark += f"; {dead} pixels have no light in it, and were not divided"
        return Findings(_Correction(np.where(is_lit, gains, 1), offset, dark), remark)

    def study(self, channel: Channel, monitor: Monitor) -> Findings:
        frames = frames_of(channel)
        if self.flat is not None or self.saved_field is not None:
            return self._measured(frames)
        field = self.estimated_field(frames, monitor)
        correction = _Correction(field, field.offset, self._pixels("dark", frames[0]))
        if not field.cause:
            return Findings(correction, warning="too few pixels have light, so no shading was corrected")
        remark = f"{field.cause} {_in_words(field.span, field.offset)}"
        if field.span[1] < _NEXT_TO_NO_SHADING * field.span[0]:
            remark += "; next to no shading was found"
        if len(frames) > 1:
            remark += f"; one field for {channel.grid.shape[0]} frames"
        return Findings(correction, remark, warning=_DOUBTED if field.doubted > _WORTH_A_WARNING else "")

    def halo(self, layout: Layout) -> tuple[int, ...]:
        return (0,) * layout.grid.ndim

    def treat(self, piece: Piece, findings: Findings, monitor: Monitor) -> Treated:
        field, offset, dark = findings.details
        space = piece.layout.space
        box = piece.box[-space.ndim :]
        gains = field[box] if isinstance(field, np.ndarray) else field.on(space.shape, box)
        if self.field:
            is_a_hole = np.isnan(piece.values) if piece.padding is None else np.isnan(piece.values) & ~piece.padding
            return Treated(np.where(is_a_hole, np.nan, gains), covers_padding=True)
        light = piece.values - (offset if dark is None else dark[box])
        return Treated(light / gains + offset)

"""Dividing out a smooth field."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .. import engine
from ..core.axes import on_image_axes
from ..core.image import Origin
from ..core.layout import Layout
from ..core.parameters import parameter
from ..engine.control import Monitor
from ..run.channels.channel import Channel, Piece
from ..run.channels.job import Findings, Job, Treated

_STUDIED_PIXELS = {2: 2**18, 3: 2**20}


@dataclass(frozen=True, eq=False)
class CorrectShading(Job):
    name = "correct-shading"
    title = "Correct shading"
    summary = "Divides out the bias field of an MRI scan, or the vignetting of a microscope. The mean stays."
    adjective = "corrected"
    by_product = "field"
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

    @property
    def keeps_range(self) -> bool:
        return not self.field

    def completed(self, origin: Origin, layout: Layout) -> Self:
        is_a_scan = origin.affine is not None
        return replace(self, cause="bias field") if is_a_scan and self.cause is None else self

    def _mask_on(self, layout: Layout) -> np.ndarray:
        return on_image_axes("The mask", self.mask, layout)

    def check(self, layout: Layout) -> None:
        if self.mask is not None:
            self._mask_on(layout)

    def study(self, channel: Channel, monitor: Monitor) -> Findings:
        factors = channel.grid.block_sides_for(_STUDIED_PIXELS[channel.grid.ndim])
        small = channel.reduced(factors, monitor)
        mask = None
        if self.mask is not None:
            mask = replace(channel, image=self._mask_on(channel.image_layout)).reduced(factors, monitor) > 0.5
        grid = channel.grid.in_blocks(factors)
        field = engine.shading_field(small, grid, monitor, mask, self.cause)
        if not field.cause:
            return Findings(field, "too few pixels have light, so nothing was changed")
        return Findings(field, f"{field.cause} from {field.span[0]:.2f} to {field.span[1]:.2f}")

    def halo(self, layout: Layout) -> tuple[int, ...]:
        return (0,) * layout.grid.ndim

    def treat(self, piece: Piece, findings: Findings, monitor: Monitor) -> Treated:
        field = findings.details.on(piece.layout.grid.shape, piece.box)
        return Treated(np.where(np.isnan(piece.values), np.nan, field) if self.field else piece.values / field)

"""Typing the voxel size of an image whose file has none."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qtpy.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QWidget

from ...core.axes import SPACE
from ...core.text.parsing import parse_numbers
from ..layers.source import Source
from ..parts.controls import tooltip

_UNITS = {"µm": "um", "nm": "nm", "mm": "mm"}


class VoxelSize(QWidget):
    """A line of numbers and their unit, which become the scale of the layers."""

    def __init__(self) -> None:
        super().__init__()
        self.sizes, self.unit = QLineEdit(), QComboBox()
        self.sizes.setPlaceholderText("unknown")
        self.sizes.setToolTip(
            tooltip("One size for each axis of space, in their order, or one for all. Then press Enter.")
        )
        self.unit.addItems(list(_UNITS))
        self.unit.setToolTip(tooltip("The unit of the voxel size."))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.sizes, stretch=1)
        row.addWidget(self.unit)
        self._shown = self._entry()

    def _entry(self) -> tuple[str, str]:
        return self.sizes.text().strip(), self.unit.currentText()

    @property
    def is_typed(self) -> bool:
        """What is shown is rounded, and must not become the scale when the line merely loses the focus."""
        return bool(self.sizes.text().strip()) and self._entry() != self._shown

    def show_that_of(self, source: Source, roles: Sequence[str]) -> None:
        steps = [step for step, role in zip(source.steps, roles, strict=True) if role == SPACE]
        unit = next((unit for unit in source.units if unit in _UNITS), None)
        self.sizes.setText(" ".join(f"{step:.6g}" for step in steps) if unit else "")
        if unit:
            self.unit.setCurrentText(unit)
        self._shown = self._entry()

    def apply_to(self, layers: list[Any], roles: Sequence[str]) -> None:
        """`roles` are those of the layers' axes."""
        axes = [axis for axis, role in enumerate(roles) if role == SPACE]
        sizes = np.array(parse_numbers("Voxel size", self.sizes.text()))
        if len(sizes) not in (1, len(axes)) or not np.all(np.isfinite(sizes) & (sizes > 0)):
            raise ValueError(f"Voxel size takes one positive number, or one for each of the {len(axes)} axes of space.")
        unit = _UNITS[self.unit.currentText()]
        for layer in layers:
            scale = np.array(layer.scale, float)
            scale[axes] = sizes
            layer.scale = scale
            layer.units = tuple(unit if axis in axes else own for axis, own in enumerate(layer.units))

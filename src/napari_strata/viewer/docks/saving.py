"""The dock that saves a result, and exports parts of it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QCheckBox, QComboBox, QVBoxLayout

from ...io.exporting import export
from ...results.saving import save
from ...results.stacks import named_stacks
from ..layers.contents import shown_first
from ..parts.controls import Rows, button, plain_label, stacked, tooltip
from ..parts.docking import ask_path, ask_store
from ..running.worker import Reporter, Worker, write_in_background
from .result_dock import ResultDock


class SaveDock(ResultDock):
    """Writes in the background. A write that has begun goes on when the dock is closed."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.stack, self.all_levels, self.status = QComboBox(), QCheckBox("All levels"), plain_label()
        self.stack.setToolTip(tooltip("What to export."))
        self.all_levels.setToolTip(
            tooltip("Export every level, along the time axis, not only the one under the slider.")
        )
        self.buttons = [
            button(
                "Save the result…",
                "Write everything as a .strata.zarr folder, which napari opens again.",
                self._ask_to_save,
            ),
            button(
                "Export as TIFF…", "For Fiji, with the axes and the voxel size.", lambda: self._ask_to_export(".tif")
            ),
            button("Export as NIfTI…", "With the orientation of the source.", lambda: self._ask_to_export(".nii.gz")),
        ]
        rows, (whole, *exports) = Rows(), (control.native for control in self.buttons)
        rows.add("Export", self.stack)
        QVBoxLayout(self).addWidget(stacked(self.results, whole, rows, self.all_levels, *exports, self.status))
        self.worker: Worker | None = None
        self.start_following()

    @property
    def running(self) -> bool:
        return self.worker is not None and self.worker.running

    def refresh(self, *_: Any) -> None:
        chosen, kinds = self.stack.currentText(), list(named_stacks(self.view.result)) if self.view else []
        self.stack.clear()
        self.stack.addItems(kinds)
        if self.view:
            self.stack.setCurrentText(chosen if chosen in kinds else shown_first(self.view.result))
        for control in self.buttons:
            control.enabled = self.view is not None and not self.running

    def _ask_to_save(self) -> None:
        if self.view and (path := ask_store(self, "Save the result", self.view.name)):
            self.save(path)

    def _ask_to_export(self, suffix: str) -> None:
        if view := self.view:
            name = f"{view.name} {self.stack.currentText()}" + f" {view.level}" * (not self.all_levels.isChecked())
            if path := ask_path(self, "Export", name, suffix):
                self.export(path)

    def save(self, path: Path) -> None:
        if self.view:
            result = self.view.result
            self._write(path, lambda reporter: save(result, path, overwrite=True, monitor=reporter))

    def export(self, path: Path) -> None:
        if self.view:
            result, kind = self.view.result, self.stack.currentText()
            level = None if self.all_levels.isChecked() else self.view.level
            self._write(path, lambda _: export(result, path, kind, level=level, overwrite=True))

    def _write(self, path: Path, work: Callable[[Reporter], None]) -> None:
        self.status.setText(f"Writing {path.name}…")
        self.worker = write_in_background(path, work, self._on_written)
        self.refresh()

    def _on_written(self, text: str) -> None:
        self.status.setText(text)
        self.refresh()

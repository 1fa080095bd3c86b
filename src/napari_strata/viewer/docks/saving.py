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
from ..parts.dialogs import NIFTI_SUFFIX, TIFF_SUFFIX, ask_path, ask_store
from ..running.worker import Reporter, Worker
from ..running.writing import write_in_background
from .result_dock import ResultDock


class SaveDock(ResultDock):
    """Writes in the background. A write that has begun goes on when the dock is closed."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.stack = QComboBox()
        self.stack.setToolTip(tooltip("What to export."))
        self.all_levels = QCheckBox("All levels")
        self.all_levels.setToolTip(
            tooltip("Export every level, along the time axis, not only the one under the slider.")
        )
        self.status = plain_label()
        save_button = button(
            "Save the result…",
            "Write everything as a .strata.zarr folder, which napari opens again.",
            self._ask_to_save,
        )
        tiff_button = button(
            "Export as TIFF…",
            "For Fiji, with the axes and the voxel size.",
            lambda: self._ask_to_export(TIFF_SUFFIX),
        )
        nifti_button = button(
            "Export as NIfTI…",
            "With the orientation of the source.",
            lambda: self._ask_to_export(NIFTI_SUFFIX),
        )
        self.buttons = [save_button, tiff_button, nifti_button]

        rows = Rows()
        rows.add("Export", self.stack)
        contents = stacked(
            self.results,
            save_button.native,
            rows,
            self.all_levels,
            tiff_button.native,
            nifti_button.native,
            self.status,
        )
        QVBoxLayout(self).addWidget(contents)
        self.worker: Worker | None = None
        self.start_following()

    @property
    def running(self) -> bool:
        return self.worker is not None and self.worker.running

    def refresh(self, *_: Any) -> None:
        chosen = self.stack.currentText()
        self.stack.clear()
        if self.view is not None:
            kinds = list(named_stacks(self.view.result))
            self.stack.addItems(kinds)
            self.stack.setCurrentText(chosen if chosen in kinds else shown_first(self.view.result))
        for control in self.buttons:
            control.enabled = self.view is not None and not self.running

    def _ask_to_save(self) -> None:
        if self.view is None:
            return
        path = ask_store(self, "Save the result", self.view.name)
        if path is not None:
            self.save(path)

    def _ask_to_export(self, suffix: str) -> None:
        if self.view is None:
            return
        name = f"{self.view.name} {self.stack.currentText()}"
        if not self.all_levels.isChecked():
            name += f" {self.view.level}"
        path = ask_path(self, "Export", name, suffix)
        if path is not None:
            self.export(path)

    def save(self, path: Path) -> None:
        if self.view is None:
            return
        result = self.view.result
        self._write(path, lambda reporter: save(result, path, overwrite=True, monitor=reporter))

    def export(self, path: Path) -> None:
        if self.view is None:
            return
        result = self.view.result
        kind = self.stack.currentText()
        level = None if self.all_levels.isChecked() else self.view.level
        self._write(path, lambda _reporter: export(result, path, kind, level=level, overwrite=True))

    def _write(self, path: Path, work: Callable[[Reporter], None]) -> None:
        self.status.setText(f"Writing {path.name}…")
        self.worker = write_in_background(self.viewer, path, work, self._on_written)
        self.refresh()

    def _on_written(self, text: str) -> None:
        self.status.setText(text)
        self.refresh()

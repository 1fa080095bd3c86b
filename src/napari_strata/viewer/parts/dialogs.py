"""Asking what to open, and where to save."""

import re
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QListWidget,
    QMessageBox,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from ...store.record import root_attributes
from .controls import plain_label

TIFF_SUFFIX = ".tif"
NIFTI_SUFFIX = ".nii.gz"
_STORE_SUFFIX = ".strata.zarr"
_UNSAFE_CHARACTERS = re.compile(r'[\\/:*?"<>|\x00-\x1f]')
_LONGEST_STEM = 100


def file_stem(name: str) -> str:
    """Make a layer's name safe as the name of a file."""
    stem = _UNSAFE_CHARACTERS.sub("_", name).strip(" .")
    if not stem:
        return "strata"
    return stem[:_LONGEST_STEM]


def ask_which(parent: QWidget, file_name: str, descriptions: list[str]) -> list[int]:
    """Return the places of the series that the user picks."""
    dialog = QDialog(parent)
    dialog.setWindowTitle("Open which series?")
    choices = QListWidget()
    choices.addItems([f"{number}: {text}" for number, text in enumerate(descriptions)])
    choices.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
    choices.setCurrentRow(0)
    choices.itemDoubleClicked.connect(dialog.accept)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    column = QVBoxLayout(dialog)
    for part in (plain_label(f"{file_name} holds {len(descriptions)} series. Pick one or more."), choices, buttons):
        column.addWidget(part)
    dialog.resize(420, 320)
    return sorted(index.row() for index in choices.selectedIndexes()) if dialog.exec() else []


def ask_folder(parent: QWidget, title: str, start: Path | None) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(parent, title, str(start or ""))
    return Path(chosen) if chosen else None


def show_lines(parent: QWidget, title: str, lines: list[str]) -> QDialog:
    """Show a list that can be copied, and go on."""
    dialog, text = QDialog(parent), QPlainTextEdit()
    dialog.setWindowTitle(title)
    text.setPlainText("\n\n".join(lines))
    text.setReadOnly(True)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    column = QVBoxLayout(dialog)
    for part in (text, buttons):
        column.addWidget(part)
    dialog.resize(560, 320)
    dialog.show()
    return dialog


def _proposed(name: str, suffix: str, beside: Path | None) -> str:
    folder = Path() if beside is None else beside.parent
    return str(folder / (file_stem(name) + suffix))


def ask_path(parent: QWidget, title: str, name: str, suffix: str, beside: Path | None = None) -> Path | None:
    """Ask where to save. The dialog asks before it overwrites, also when it adds the suffix."""
    return _chosen(QFileDialog(parent, title, _proposed(name, suffix, beside), f"*{suffix}"), suffix)


def ask_image_path(parent: QWidget, name: str, suffix: str, beside: Path | None, title: str = "Save") -> Path | None:
    """Ask where to save an image, as TIFF, NIfTI, OME-Zarr or PNG. `suffix` is the one to propose."""
    kinds = "Images (*.tif *.tiff *.nii *.nii.gz *.ome.zarr *.png)"
    dialog = QFileDialog(parent, title, _proposed(name, suffix, beside), kinds)
    return _chosen(dialog, suffix)


def _chosen(dialog: QFileDialog, suffix: str) -> Path | None:
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffix.lstrip("."))
    if not dialog.exec():
        return None
    return Path(dialog.selectedFiles()[0])


def ask_store(parent: QWidget, title: str, name: str) -> Path | None:
    """Ask where to put a store. It is a folder, about which a file dialog would not warn."""
    proposed = file_stem(name) + _STORE_SUFFIX
    chosen, _ = QFileDialog.getSaveFileName(
        parent, title, proposed, f"*{_STORE_SUFFIX}", options=QFileDialog.Option.DontConfirmOverwrite
    )
    if not chosen:
        return None
    if not chosen.lower().endswith(".zarr"):
        chosen += _STORE_SUFFIX
    path = Path(chosen)
    if path.exists() and not _may_replace(parent, title, path):
        return None
    return path


def _may_replace(parent: QWidget, title: str, path: Path) -> bool:
    attributes = root_attributes(path)
    if attributes and not attributes.get("complete"):
        question = f"{path.name} is unfinished. Resume it if it is this same run, and else replace it?"
    else:
        question = f"{path.name} exists. Replace it?"
    box = QMessageBox(QMessageBox.Icon.Question, title, question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setStandardButtons(QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No)
    box.setDefaultButton(QMessageBox.StandardButton.No)
    return bool(box.exec() == QMessageBox.StandardButton.Yes)

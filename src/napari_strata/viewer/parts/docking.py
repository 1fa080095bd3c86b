"""What the docks share: opening each other, the theme, and asking where to save."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from napari.utils.theme import get_theme
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget

from ...store.record import root_attributes

PLUGIN = "napari-strata"
_STORE = ".strata.zarr"


def open_dock(viewer: Any, title: str, area: str = "right") -> Any:
    """Show one of the plugin's docks, and return its widget."""
    before = set(viewer.window.dock_widgets)
    dock, widget = viewer.window.add_plugin_dock_widget(PLUGIN, title, tabify=area == "right")
    if area == "bottom" and set(viewer.window.dock_widgets) != before:
        window = dock.parentWidget()
        window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock)
        window.resizeDocks([dock], [200], Qt.Orientation.Vertical)
    dock.show()
    dock.raise_()
    return widget


class OnUndocked(QObject):
    """Calls `action` when napari closes a dock, which it does by taking the widget out of it."""

    def __init__(self, widget: QWidget, action: Callable[[], None]) -> None:
        super().__init__(widget)
        self.action = action
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange and watched.parent() is None:
            self.action()
        return False


def theme_colours(viewer: Any) -> tuple[str, str]:
    """Return the colours of the background and of text."""
    theme = get_theme(viewer.theme)
    return theme.background.as_hex(), theme.text.as_hex()


def file_stem(name: str) -> str:
    """Make a layer's name safe as the name of a file."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", name).strip(" .")[:100] or "strata"


def ask_path(parent: QWidget, title: str, name: str, suffix: str) -> Path | None:
    """Ask where to save. The dialog asks before it overwrites, also when it adds the suffix."""
    dialog = QFileDialog(parent, title, file_stem(name) + suffix, f"*{suffix}")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffix.lstrip("."))
    return Path(dialog.selectedFiles()[0]) if dialog.exec() else None


def ask_store(parent: QWidget, title: str, name: str) -> Path | None:
    """Ask where to put a store. It is a folder, about which a file dialog would not warn."""
    chosen, _ = QFileDialog.getSaveFileName(
        parent, title, file_stem(name) + _STORE, f"*{_STORE}", options=QFileDialog.Option.DontConfirmOverwrite
    )
    if not chosen:
        return None
    path = Path(chosen if chosen.lower().endswith(".zarr") else chosen + _STORE)
    if path.exists():
        finished = (root_attributes(path) or {"complete": True}).get("complete")
        question = (
            "exists. Replace it?"
            if finished
            else "is unfinished. Resume it if it is this same job, and else replace it?"
        )
        box = QMessageBox(QMessageBox.Icon.Question, title, f"{path.name} {question}", parent=parent)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setStandardButtons(QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No)
        box.setDefaultButton(QMessageBox.StandardButton.No)
        if box.exec() != QMessageBox.StandardButton.Yes:
            return None
    return path

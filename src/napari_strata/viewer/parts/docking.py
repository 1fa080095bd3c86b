"""Opening a dock, and hearing that one has closed."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QWidget

PLUGIN = "napari-strata"
_BOTTOM_DOCK_HEIGHT = 200


def open_dock(viewer: Any, title: str, *, at_bottom: bool = False) -> Any:
    """Show one of the plugin's docks, and return its widget. It is a tab on the right unless `at_bottom`."""
    docks_before = set(viewer.window.dock_widgets)
    dock, widget = viewer.window.add_plugin_dock_widget(PLUGIN, title, tabify=not at_bottom)
    is_new = set(viewer.window.dock_widgets) != docks_before
    if at_bottom and is_new:
        window = dock.parentWidget()
        window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock)
        window.resizeDocks([dock], [_BOTTOM_DOCK_HEIGHT], Qt.Orientation.Vertical)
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

"""Opening a dock, keeping the plugin's docks in tabs, and hearing that one has closed."""

import itertools
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import QDockWidget, QWidget

from .compat import main_window

PLUGIN = "napari-strata"

_numbers = itertools.count()


class AsATab(QObject):
    """Puts a widget's dock among the plugin's others, since stacked ones leave each other no room.

    `owner` is what `open_dock` returns. It takes the place of an earlier one of its class.
    """

    def __init__(self, viewer: Any, owner: Any, area: Any = None) -> None:
        """`area` is the side of the window to move the dock to, if not napari's choice."""
        self.widget: QWidget = getattr(owner, "native", owner)
        super().__init__(self.widget)
        self._area = area
        self._window_size = main_window(viewer).size()
        self.viewer = viewer
        self.owner = owner
        self.number = next(_numbers)
        self._timer = QTimer(self, singleShot=True, interval=0)
        self._timer.timeout.connect(self._join_the_others)
        self._timer.start()

    @property
    def dock(self) -> QDockWidget | None:
        parent = self.widget.parentWidget()
        while parent is not None and not isinstance(parent, QDockWidget):
            parent = parent.parentWidget()
        return parent

    def _join_the_others(self) -> None:
        if (dock := self.dock) is None:
            return
        window = main_window(self.viewer)
        if self._area is not None:
            window.addDockWidget(self._area, dock)
        dock.setWindowTitle(_title(dock).partition(" (")[0])  # a tab has no room for more
        for other in _tabs_of(self.viewer):
            if other.number >= self.number:
                continue
            if type(other.owner) is type(self.owner):  # napari's menu does not know a dock that was opened otherwise
                self.viewer.window.remove_dock_widget(other.dock)
            elif _can_share(window, other.dock, dock):
                window.tabifyDockWidget(other.dock, dock)
        dock.show()
        dock.raise_()
        if not (window.isMaximized() or window.isFullScreen()):  # it has grown for the docks while they were stacked
            window.layout().activate()
            window.resize(self._window_size)


def _title(dock: Any) -> str:
    """Return the widget's name in the manifest."""
    return str(dock.name).removesuffix(f" ({PLUGIN})").removesuffix(" (Strata)")


def _can_share(window: Any, first: Any, second: Any) -> bool:
    is_beside = not first.isFloating() and window.dockWidgetArea(first) == window.dockWidgetArea(second)
    return is_beside and not first.isHidden() and second not in window.tabifiedDockWidgets(first)


def _tabs_of(viewer: Any) -> list[AsATab]:
    return [tab for tab in main_window(viewer).findChildren(AsATab) if tab.dock is not None]


def open_dock(viewer: Any, title: str) -> Any:
    """Show one of the plugin's docks, and return its widget."""
    for tab in _tabs_of(viewer):
        if tab.dock is not None and _title(tab.dock) == title:
            dock, widget = tab.dock, tab.owner
            break
    else:
        dock, widget = viewer.window.add_plugin_dock_widget(PLUGIN, title)
    dock.show()
    dock.raise_()
    return widget


def narrow_docks(viewer: Any) -> None:
    """A dock with a plot and a table asks for half of the window."""
    window = main_window(viewer)
    docks = [tab.dock for tab in _tabs_of(viewer)]
    at_the_side = [dock for dock in docks if window.dockWidgetArea(dock) == Qt.DockWidgetArea.RightDockWidgetArea]
    window.resizeDocks(at_the_side, [window.width() // 4] * len(at_the_side), Qt.Orientation.Horizontal)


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

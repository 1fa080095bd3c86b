"""Showing a result that a script has made."""

from typing import Any

import napari
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QApplication

from ..results.decomposition import Decomposition
from .layers.levels.result_view import ResultView
from .layers.origins import source_for
from .layers.registry import Registry
from .parts.compat import main_window
from .parts.docking import narrow_docks, open_dock

_ROOM_FOR_THE_DOCKS = QSize(1366, 768)


def _new_viewer() -> Any:
    viewer = napari.Viewer()
    window = main_window(viewer)
    window.resize(window.size().expandedTo(_ROOM_FOR_THE_DOCKS).boundedTo(window.screen().availableSize()))
    return viewer


def _give_the_canvas_room(viewer: Any) -> None:
    QApplication.processEvents()  # the docks become tabs
    narrow_docks(viewer)
    QApplication.processEvents()
    viewer.reset_view()


def show_result(result: Decomposition, viewer: Any) -> list[Any]:
    registry = Registry.of(napari.current_viewer() or _new_viewer() if viewer is None else viewer)
    is_first = not registry.viewer.layers
    view = ResultView(registry.viewer, source_for(result.origin, result.residual), result, origins=[])
    registry.add(view, replace=False)
    view.suggest(result.suggested_level)
    registry.changed.emit()
    registry.has_offered_strip = True
    for title in ("Levels", "Scale mixer", "Energies"):
        open_dock(registry.viewer, title)
    if is_first:
        _give_the_canvas_room(registry.viewer)
    return list(view.layers.values())

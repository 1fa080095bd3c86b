"""The results that a viewer shows, shared between the docks."""

import contextlib
from typing import Any
from weakref import WeakValueDictionary

from psygnal import Signal

from .origins import source_for
from .result_view import ResultView, steady_camera

#: Marks, in its metadata, a layer that the reader has made from a saved result.
OPENED_KEY = "strata opened"

_registries: WeakValueDictionary[int, "Registry"] = WeakValueDictionary()


def unwrapped(viewer: Any) -> Any:
    """Return the viewer behind napari's proxy, whose wrappers would break tests of identity."""
    return getattr(viewer, "__wrapped__", viewer)


class Registry:
    """Knows which layers belong to which result, and drops a result with its last layer."""

    #: A result came, grew or went.
    changed = Signal()
    level_moved = Signal()
    #: The gains of a live mix have changed.
    mixed = Signal()
    #: A running level has a new point on its energy curve.
    traced = Signal()

    def __init__(self, viewer: Any) -> None:
        self.viewer = viewer
        self.views: list[ResultView] = []
        self.trace: list[tuple[int, float, float]] = []
        self.trace_is_proven = True
        self._levels: list[int] = []
        # napari holds methods weakly; the lambda makes the registry live as long as the viewer.
        viewer.layers.events.removed.connect(lambda event: self._forget(event.value))
        viewer.dims.events.point.connect(self._on_slider)
        viewer.layers.events.removing.connect(self._claim_opengl)
        viewer.layers.events.inserted.connect(self._on_inserted)
        for layer in viewer.layers:
            self._adopt(layer)

    @classmethod
    def of(cls, viewer: Any) -> "Registry":
        viewer = unwrapped(viewer)
        registry = _registries.get(id(viewer))
        if registry is None:
            registry = _registries[id(viewer)] = cls(viewer)
        return registry

    def add(self, view: ResultView, replace: bool) -> None:
        """Show a result; with `replace`, in place of the last one of this model and these layers."""
        earlier = next((other for other in reversed(self.views) if replace and _same_job(view, other)), None)
        self.views = [other for other in self.views if other is not earlier]
        with steady_camera(self.viewer):
            view.show(earlier)
        self.views.append(view)
        self.changed.emit()

    def _on_inserted(self, event: Any) -> None:
        self._adopt(event.value)

    def _adopt(self, layer: Any) -> None:
        """Take charge of a layer of a saved result. A duplicate of one is left alone."""
        if not layer.metadata.pop(OPENED_KEY, False):
            return
        result = layer.metadata["strata"]
        view = next((view for view in self.views if view.result is result), None)
        if view is None:
            self.views.append(view := ResultView(self.viewer, source_for(result.origin, result.residual), result, []))
        view.adopt(layer)
        view.level = view.suggested = result.suggested_level
        self.changed.emit()

    def view_of(self, layer: Any) -> ResultView | None:
        return next((view for view in self.views if any(layer is own for own in view.layers.values())), None)

    def _claim_opengl(self, _event: Any = None) -> None:
        """On removing a layer, napari 0.9 runs pending OpenGL commands in whatever context is current.

        If that is not the canvas's, and layers have come since the last paint, the next paint crashes.
        """
        with contextlib.suppress(AttributeError, RuntimeError):
            self.viewer.window._qt_viewer.canvas.native.makeCurrent()

    def _forget(self, layer: Any) -> None:
        for view in self.views:
            view.forget(layer)
        if not all(view.layers for view in self.views):
            self.views = [view for view in self.views if view.layers]
            self.changed.emit()

    def _on_slider(self, _event: Any = None) -> None:
        levels = [view.level for view in self.views]
        if levels != self._levels:
            self._levels = levels
            for view in self.views:
                view.follow_level()
            self.level_moved.emit()


def _same_job(view: ResultView, other: ResultView) -> bool:
    return (
        view.result.model.name == other.result.model.name
        and list(map(id, view.origins)) == list(map(id, other.origins))
        and view.source.data.ndim == other.source.data.ndim
        and view.source.rgb == other.source.rgb
        and view.suffix == other.suffix
    )

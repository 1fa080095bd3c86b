"""The results that a viewer shows, shared between the docks."""

import contextlib
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from napari.layers import Image, Labels
from psygnal import Signal
from qtpy.QtCore import QTimer

from ...results.decomposition import Decomposition
from ..parts.compat import canvas_widget, check_version, unwrapped
from .annotations import Annotations
from .answers import uncover
from .calibration import remember_file
from .levels.result_view import ResultView
from .lineage.staleness import note_made_from
from .metadata import OPENED_KEY, RESULT_KEY, is_input
from .origins import source_for
from .placement import Span
from .scene import is_among, spans_beyond, steady_view
from .sizes.view import Measured, SizesView

_registries: WeakValueDictionary[int, "Registry"] = WeakValueDictionary()


class TracePoint(NamedTuple):
    """One measurement of the level that is being solved."""

    iterations: int
    energy: float
    gap: float


class Registry:
    """Knows which layers belong to which result, and drops a result with its last layer."""

    #: A result came, grew or went.
    changed = Signal()
    level_moved = Signal()
    #: The gains of a live mix have changed.
    mixed = Signal()
    #: A running level has a new point on its energy curve.
    traced = Signal()
    noise_noted = Signal()
    #: A size spectrum came or went.
    sizes_changed = Signal()

    def __init__(self, viewer: Any) -> None:
        self.viewer = viewer
        self.views: list[ResultView] = []
        self.size_views: list[SizesView] = []
        self.trace: list[TracePoint] = []
        #: Whether the gaps of the trace bound the energy from below.
        self.trace_is_proven = True
        #: What the last job found, for each channel.
        self.noises_of_a_job: list[Any] = []
        self.annotations = Annotations(viewer)
        #: Whether the strip of levels has been opened for the user, who may have closed it since.
        self.has_offered_strip = False
        self._levels: list[int] = []
        self._has_labelled = False
        self.changed.connect(self._annotate)
        viewer.dims.events.axis_labels.connect(self._label_slider)
        viewer.layers.selection.events.active.connect(self._label_slider)
        # napari holds methods weakly; the lambda makes the registry live as long as the viewer.
        viewer.layers.events.removed.connect(lambda event: self._forget(event.value))
        viewer.dims.events.point.connect(self._on_slider)
        viewer.layers.events.removing.connect(self._claim_opengl)
        viewer.layers.events.inserted.connect(self._on_inserted)
        # Layers cannot be added or removed from within the list's own events.
        self._room_timer = QTimer(singleShot=True, interval=0)
        self._room_timer.timeout.connect(self._make_room)
        for layer in viewer.layers:
            self._adopt(layer)

    @classmethod
    def of(cls, viewer: Any) -> "Registry":
        check_version()
        viewer = unwrapped(viewer)
        registry = _registries.get(id(viewer))
        if registry is None:
            registry = cls(viewer)
            _registries[id(viewer)] = registry
        return registry

    def add(self, view: ResultView, *, replace: bool) -> None:
        """Show a result; with `replace`, in place of the last one of this model and these layers."""
        earlier = self._predecessor_of(view) if replace else None
        self.views = [other for other in self.views if other is not earlier]
        view.spans = self._spans_for(view, [*self.views, *filter(None, [earlier])])
        with steady_view(self.viewer):
            view.show(earlier)
            uncover(self.viewer, [layer for layer in view.layers.values() if layer.visible], lifts=False)
        note_made_from(view.layers.values(), view.origins)
        self.views.append(view)
        self._make_room()
        self.changed.emit()

    def add_sizes(self, measured: Measured, *, replace: bool) -> SizesView:
        """Show a size spectrum; with `replace`, in place of the last one of these layers."""
        earlier = [other for other in self.size_views if other.measured.layers == measured.layers]
        with steady_view(self.viewer):
            if replace and earlier:
                self._drop_sizes(earlier[-1])
            self.size_views.append(SizesView(self.viewer, measured))
            uncover(self.viewer, self.size_views[-1].layers, lifts=False)
        note_made_from(self.size_views[-1].layers, measured.layers)
        self.sizes_changed.emit()
        return self.size_views[-1]

    def _drop_sizes(self, view: SizesView) -> None:
        self.size_views.remove(view)
        view.close()

    def _spans_for(self, view: ResultView, views: list[ResultView]) -> tuple[Span, ...]:
        """All results share one level axis, which stands before every axis of any image."""
        own = [(layer, other.source.placement.ndim) for other in views for layer in other.layers.values()]
        images = [
            (layer, layer.ndim) for layer in self.viewer.layers if isinstance(layer, Image | Labels) and is_input(layer)
        ]
        spans = spans_beyond(images + own, view.source.placement.ndim)
        missing = max((layer.ndim - 1 for layer, _ in own), default=0) - view.source.placement.ndim - len(spans)
        return (Span(0, 1, "pixel", ""),) * missing + spans  # for the axes of a volume that has gone

    def _make_room(self) -> None:
        for view in list(self.views):
            spans = self._spans_for(view, self.views)
            if spans != view.spans:
                selected = list(self.viewer.layers.selection)
                with steady_view(self.viewer):
                    view.make_room(spans)
                self.viewer.layers.selection = [layer for layer in selected if layer in self.viewer.layers]
                self.changed.emit()

    def _annotate(self) -> None:
        for view in self.views:
            for layer, meaning in view.meanings():
                self.annotations.add(layer, meaning)
        self._label_slider()

    def _label_slider(self, _event: Any = None) -> None:
        """All results share the slider. It speaks of the selected one, or else of the newest."""
        views = [view for view in self.views if any(layer in self.viewer.layers for layer in view.layers.values())]
        dims = self.viewer.dims
        if views:
            selected = self.view_of(self.viewer.layers.selection.active)
            (selected or views[-1]).label_slider()
        elif self._has_labelled and not all(dims.rollable):
            dims.rollable = (True,) * dims.ndim
        self._has_labelled = bool(views)

    def note_noise(self, noises: list[Any]) -> None:
        self.noises_of_a_job = noises
        self.noise_noted.emit()

    def _predecessor_of(self, view: ResultView) -> ResultView | None:
        for other in reversed(self.views):
            if _can_replace(view, other):
                return other
        return None

    def _on_inserted(self, event: Any) -> None:
        self._adopt(event.value)
        if self.views:
            self._room_timer.start()

    def _adopt(self, layer: Any) -> None:
        """Take charge of a layer of a saved result. A duplicate of one is left alone."""
        remember_file(layer)
        if not layer.metadata.pop(OPENED_KEY, False):
            return
        result = layer.metadata[RESULT_KEY]
        view = self._view_of_opened(result)
        view.adopt(layer)
        view.level = view.last_level
        view.suggest(result.suggested_level)
        self.changed.emit()

    def _view_of_opened(self, result: Decomposition) -> ResultView:
        """Return the view of a saved result, which is made when its first layer arrives."""
        for view in self.views:
            if view.result is result:
                return view
        source = source_for(result.origin, result.residual)
        view = ResultView(self.viewer, source, result, origins=[])
        self.views.append(view)
        return view

    def view_of(self, layer: Any) -> ResultView | None:
        for view in self.views:
            if is_among(layer, view.layers.values()):
                return view
        return None

    def _claim_opengl(self, _event: Any = None) -> None:
        """On removing a layer, napari 0.9 runs pending OpenGL commands in whatever context is current.

        If that is not the canvas's, and layers have come since the last paint, the next paint crashes.
        """
        with contextlib.suppress(AttributeError, RuntimeError):
            canvas_widget(self.viewer).makeCurrent()

    def _forget(self, layer: Any) -> None:
        for gone in [view for view in self.size_views if not view.is_in_the_viewer]:
            self._drop_sizes(gone)
            self.sizes_changed.emit()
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
            self._label_slider()
            self.level_moved.emit()


def _can_replace(view: ResultView, other: ResultView) -> bool:
    """Tell whether two results are of one model and the same image, so that their layers can be reused."""
    same_origins = [id(layer) for layer in view.origins] == [id(layer) for layer in other.origins]
    return (
        view.result.model.name == other.result.model.name
        and same_origins
        and view.source.data.ndim == other.source.data.ndim
        and view.source.rgb == other.source.rgb
        and view.is_preview == other.is_preview
    )

"""The line of a wipe and the names of its sides, painted over the canvas, so that no zoom changes them."""

from typing import Any

import numpy as np
from qtpy.QtCore import QEvent, QObject, QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen
from qtpy.QtWidgets import QWidget

from ...parts.compat import camera_of, canvas_widget
from .overlay import WIPE, Overlay

_MARGIN = 6  # pixels of the screen
_WIDEST_NAME = 230
_HANDLE_RADIUS = 7
_SHADE = QColor(0, 0, 0, 170)


class Divider(QWidget):
    def __init__(self, viewer: Any) -> None:
        super().__init__(canvas_widget(viewer))
        self.viewer = viewer
        self.overlay: Overlay | None = None
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.parentWidget().installEventFilter(self)
        camera_events, dims_events = camera_of(viewer).events, viewer.dims.events
        self._events = camera_events.center, camera_events.zoom, dims_events.order, dims_events.ndisplay
        for event in self._events:
            event.connect(self.redraw)
        self.setGeometry(self.parentWidget().rect())
        self.show()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.resize(event.size())
        return False

    def follow(self, overlay: Overlay | None) -> None:
        self.overlay = overlay
        if overlay is not None:
            overlay.layer.events.visible.connect(self.redraw)
        self.update()

    def redraw(self, _event: Any = None) -> None:
        self.update()

    def remove(self) -> None:
        for event in self._events:
            event.disconnect(self.redraw)
        self.overlay = None
        self.deleteLater()

    def _on_screen(self, point: np.ndarray) -> QPointF:
        camera = camera_of(self.viewer)
        signs = [1 if str(direction) in ("down", "right") else -1 for direction in camera.orientation2d]
        y, x = (point - camera.center[-2:]) * camera.zoom * signs
        return QPointF(x + self.width() / 2, y + self.height() / 2)

    def ends(self) -> tuple[QPointF, QPointF] | None:
        """Return those of the line, or None if none is to be seen."""
        overlay = self.overlay
        if overlay is None or overlay.layer not in self.viewer.layers or not overlay.layer.visible:
            return None
        if overlay.mode != WIPE or self.viewer.dims.ndisplay != 2 or len(overlay.shown_axes) != 2:
            return None
        top, bottom = (self._on_screen(overlay.point_at(overlay.amount, down)) for down in (0, 1))
        return (top, bottom) if top.y() <= bottom.y() else (bottom, top)

    def names(self) -> list[str]:
        """Return that on the left, and that on the right."""
        assert self.overlay is not None
        names = [side.name for side in self.overlay.sides]
        start, end = (self._on_screen(self.overlay.point_at(across, 0.5)).x() for across in (0, 1))
        return names[::-1] if self.overlay.flipped != (end < start) else names

    def paintEvent(self, _event: QEvent) -> None:
        if (ends := self.ends()) is None:
            return
        top, bottom = ends
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for colour, width in ((_SHADE, 4), (QColor("white"), 2)):
            painter.setPen(QPen(colour, width))
            painter.drawLine(top, bottom)
        highest, lowest = max(top.y(), 0), min(bottom.y(), self.height())
        painter.setBrush(_SHADE)
        painter.drawEllipse(QPointF((top.x() + bottom.x()) / 2, (highest + lowest) / 2), _HANDLE_RADIUS, _HANDLE_RADIUS)
        for name, is_left in zip(self.names(), (True, False), strict=True):
            text = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _WIDEST_NAME)
            width = self.fontMetrics().horizontalAdvance(text) + 2 * _MARGIN
            left = top.x() - _MARGIN - width if is_left else top.x() + _MARGIN
            box = QRectF(left, highest + _MARGIN, width, self.fontMetrics().height() + _MARGIN)
            painter.fillRect(box, _SHADE)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

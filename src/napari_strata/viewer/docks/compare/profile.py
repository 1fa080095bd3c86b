"""A line that the user draws over a comparison, and the plot of both images along it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import QTimer

from ...layers.scene import is_present, remove_if_present
from ...parts.drawing import SMALL_PLOT_HEIGHT, Panel, draw, new_plot, theme_colours
from .overlay import Overlay
from .sides import SIDE_NAMES

_LINE_WIDTHS_PER_IMAGE = 250


class Profile:
    """Its `canvas` is hidden while there is no line."""

    def __init__(self, viewer: Any) -> None:
        self.viewer = viewer
        #: The Shapes layer in which the user draws.
        self.line: Any = None
        self.plot = new_plot(logarithmic=False)
        self.canvas = pg.PlotWidget(plotItem=self.plot)
        self.canvas.setFixedHeight(SMALL_PLOT_HEIGHT)
        self.canvas.hide()

    def start_line(self, overlay: Overlay, on_change: Callable[[Any], None]) -> None:
        """Give the user an empty layer to draw in."""
        self.remove_line()
        placement = overlay.placement
        self.line = self.viewer.add_shapes(name="profile", ndim=placement.ndim, **placement.keywords())
        self.line.current_edge_color = "yellow"
        self.line.current_edge_width = max(overlay.shapes[0]) / _LINE_WIDTHS_PER_IMAGE
        self.line.mode = "add_line"
        self.line.events.data.connect(on_change)

    def release_mouse(self) -> None:
        """End the drawing, once napari is done with the current event."""
        QTimer.singleShot(0, partial(setattr, self.line, "mode", "pan_zoom"))

    def remove_line(self) -> None:
        remove_if_present(self.viewer, self.line)

    def redraw(self, overlay: Overlay | None) -> None:
        if overlay is None or not self._has_line() or len(overlay.shown_axes) != 2:
            self.canvas.setVisible(False)
            return
        self.canvas.setVisible(True)
        points = np.array([self.line.data_to_world(point) for point in self.line.data[-1]])
        profiles = overlay.profiles(points)
        curves = dict(zip(SIDE_NAMES, profiles.values, strict=True))
        unit = overlay.placement.lengths().units[-1]
        panel = Panel(title="", x=profiles.distances, curves=curves, x_label=f"distance ({unit})")
        colours = theme_colours(self.viewer)
        self.canvas.setBackground(colours.background)
        draw(self.plot, panel, colours.text)

    def _has_line(self) -> bool:
        return is_present(self.viewer, self.line) and len(self.line.data) > 0

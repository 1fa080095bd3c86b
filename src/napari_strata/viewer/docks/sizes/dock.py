"""The Size spectrum dock: the curves of the frame on show, a band of sizes, and the table."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QCheckBox, QComboBox, QSizePolicy, QVBoxLayout, QWidget

from ....io.writers.by_suffix import usual_suffix, write_array
from ....jobs import KeepSizes
from ....measuring.spectrum import Rows, rows_of
from ....measuring.tables import with_names, write_tables
from ....studies.saved_steps import write_steps_beside
from ...layers.metadata import channel_name
from ...layers.registry import Registry
from ...layers.scene import is_among, is_present
from ...layers.sizes.hues import Band
from ...layers.sizes.view import SizesView
from ...parts.controls import button, in_a_row, narrow, plain_label, tooltip
from ...parts.dialogs import ask_image_path, ask_path
from ...parts.docking import AsATab, OnUndocked, open_dock
from ...parts.drawing import CURVE_COLOURS, theme_colours
from ...running.worker import Worker
from ...running.writing import write_in_background
from .plot import Curve, SpectrumPlot

_NOTHING_YET = "Run Measure sizes on an image to see its spectrum."
_HOW_TO_BAND = "Drag across the plot to see those sizes alone."
_HOW_TO_LABEL = "Click a cell for its curve, and Shift-click for more."
_WHAT_TYPICAL_IS = (
    "The dotted line. It marks the most prominent population: many small objects count for more than one large "
    "region with the same amount."
)
_LONGEST_NAME = 14


def _as_shares(amounts: np.ndarray) -> np.ndarray:
    totals = amounts.sum(axis=-1, keepdims=True)
    return 100 * np.divide(amounts, totals, out=np.zeros_like(amounts), where=totals > 0)


class SpectrumDock(QWidget):
    """Follows the newest measurement, or the one whose map is selected."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.registry = Registry.of(napari_viewer)
        self.viewer = self.registry.viewer
        self.view: SizesView | None = None
        self.writer: Worker | None = None
        self.headline = plain_label()
        self.headline.setToolTip(tooltip(_WHAT_TYPICAL_IS))
        self.channel = QComboBox()
        self.channel.setToolTip(tooltip("The channel whose map is shown."))
        narrow(self.channel)
        self.plot = SpectrumPlot()
        self.plot.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.as_shares = QCheckBox("Scale each curve to 100 %")
        self.as_shares.setToolTip(tooltip("Compare the shapes of the curves. Else the plot shows mean intensities."))
        self.as_shares.setChecked(True)
        self.status = plain_label()
        self.all_button = button("All sizes", "Drop the band.", self.plot.drop_band)
        self.keep_button = button("Keep these sizes…", "Hand the band to Keep sizes.", self.hand_band_over)
        self.table_button = button("Save table…", "Write all channels, frames and labels as CSV.", self._ask_for_table)
        self.map_button = button("Save map…", "Write the diameter at each pixel as an image.", self._ask_for_map)
        self._arrange()

        self.channel.activated.connect(self._show_channel)
        self.as_shares.toggled.connect(self._draw)
        self.plot.band_changed.connect(self._on_band)
        self.registry.sizes_changed.connect(self._follow_newest)
        self.viewer.layers.selection.events.active.connect(self._follow_selection)
        self.viewer.events.theme.connect(self._draw)
        self._follow_newest()
        AsATab(self.viewer, self)
        OnUndocked(self, self.plot.drop_band)

    def _arrange(self) -> None:
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        column.addWidget(self.headline)
        column.addWidget(self.channel)
        column.addWidget(self.plot, stretch=1)
        column.addWidget(self.as_shares)
        column.addWidget(self.status)
        column.addWidget(in_a_row(self.all_button, self.keep_button))
        column.addWidget(in_a_row(self.table_button, self.map_button))
        column.addStretch()

    def sizeHint(self) -> QSize:
        return QSize(340, 520)

    def _follow_newest(self) -> None:
        self._follow(self.registry.size_views[-1] if self.registry.size_views else None)

    def _follow_selection(self, _event: Any = None) -> None:
        for view in self.registry.size_views:
            if view is not self.view and is_among(self.viewer.layers.selection.active, view.layers):
                self._follow(view)

    def _follow(self, view: SizesView | None) -> None:
        if self.view is not None:
            self.view.changed.disconnect(self._draw)
        self.view = view
        self.channel.clear()
        if view is not None:
            view.changed.connect(self._draw)
            self.channel.addItems([f"Map of {part.name}" for part in view.measured.source.parts])
        self.channel.setVisible(self.channel.count() > 1)
        self.table_button.enabled = self.map_button.enabled = view is not None
        self._draw()
        self.plot.show_band(None if view is None else view.band)
        self._tell_of_the_band()

    def _show_channel(self, number: int) -> None:
        if self.view is not None:
            self.view.show_channel(number)

    def _curve(self, name: str, colour: str, rows: Rows, row: int, *, is_on_the_map: bool) -> Curve:
        amounts = _as_shares(rows.amounts[row]) if self.as_shares.isChecked() else rows.amounts[row]
        typical = float(rows.typical[row])
        name = name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :]
        caption = name if np.isnan(typical) else f"{name}: {typical:.3g}"
        return Curve(caption, colour, amounts, typical, is_on_the_map)

    def _curves(self, view: SizesView, text_colour: str) -> list[Curve]:
        """Return one for each chosen label, or else for each channel."""
        colours = itertools.cycle(CURVE_COLOURS)
        channels = view.rows_on_show()
        rows = channels[view.channel]
        if chosen := [label for label in view.chosen_labels if label in rows.labels]:
            return [
                self._curve(
                    f"label {label}", colour, rows, list(rows.labels).index(label), is_on_the_map=len(chosen) == 1
                )
                for label, colour in zip(chosen, colours, strict=False)
            ]
        curves = []
        for number, (layer, rows) in enumerate(zip(view.measured.layers, channels, strict=True)):
            colour = next(colours) if len(channels) > 1 else text_colour
            curves.append(self._curve(channel_name(layer), colour, rows, 0, is_on_the_map=number == view.channel))
        return curves

    def _highest(self, view: SizesView, curves: list[Curve]) -> float:
        """The axis holds every frame, so that it stands still while the slider moves."""
        frames = np.array([rows.amounts[0] for rows in rows_of(view.measured.spectrum).values()])
        heights = [curve.amounts for curve in curves]
        if not view.chosen_labels:
            heights += list(_as_shares(frames) if self.as_shares.isChecked() else frames)
        return float(np.nan_to_num(heights).max())

    def _draw(self, *_: Any) -> None:
        view, colours = self.view, theme_colours(self.viewer)
        self.plot.setVisible(view is not None)
        if view is None:
            self.headline.setText(_NOTHING_YET)
            return
        curves = self._curves(view, colours.text)
        self.plot.show_curves(view.hues, view.measured.spectrum.diameters, curves, self._highest(view, curves), colours)
        amount = "share of the amount (%)" if self.as_shares.isChecked() else "amount (mean intensity)"
        self.plot.name_axes(f"diameter ({view.measured.unit})", amount, colours)
        self.channel.setCurrentIndex(view.channel)
        rows = view.rows_on_show()[view.channel]
        typical = "none stands out" if np.isnan(rows.typical[0]) else f"{rows.typical[0]:.3g} {view.measured.unit}"
        self.headline.setText(f"Typical diameter of {rows.objects} objects: {typical}")

    def _on_band(self, band: Band | None) -> None:
        if self.view is not None:
            self.view.set_band(band)
        self._tell_of_the_band()

    def _tell_of_the_band(self) -> None:
        view = self.view
        self.all_button.enabled = self.keep_button.enabled = view is not None and view.band is not None
        if view is None:
            self.status.setText("")
        elif view.band is None:
            self.status.setText(_HOW_TO_BAND + f" {_HOW_TO_LABEL}" * (view.measured.labels_layer is not None))
        else:
            self.status.setText(f"Showing {view.band[0]:.3g} to {view.band[1]:.3g} {view.measured.unit}.")

    def hand_band_over(self) -> None:
        view = self.view
        if view is None or view.band is None:
            return
        image = view.measured.layers[view.channel]
        if not is_present(self.viewer, image):
            self.status.setText("The image has been removed: open it again to keep these sizes.")
            return
        widget = open_dock(self.viewer, KeepSizes.title)
        widget.picker.image.value = image
        widget.form.restore({"smallest": f"{view.band[0]:.3g}", "largest": f"{view.band[1]:.3g}"})
        widget.status.setText("The band is filled in. Press Run.")

    def _ask_for_table(self) -> None:
        if self.view is not None:
            source = self.view.measured.source
            if path := ask_path(self, "Save the table", f"{source.stem} sizes", ".csv", beside=source.path):
                self.save_table(path)

    def _ask_for_map(self) -> None:
        if self.view is not None:
            source, origin = self.view.measured.source, self.view.measured.origin
            if path := ask_image_path(self, f"{source.stem} sizes", usual_suffix(origin), source.path):
                self.save_map(path)

    def save_table(self, path: Path) -> None:
        if self.view is not None:
            spectrum, source = self.view.measured.spectrum, self.view.measured.source
            name = source.name if source.path is None else source.path.name
            history = self.view.measured.origin.history

            def work(_reporter: Any) -> None:
                write_tables(path, [with_names(spectrum.table(), file=name)])
                write_steps_beside(path, history)

            self._write(path, work)

    def save_map(self, path: Path) -> None:
        if self.view is not None:
            size_map, origin = self.view.measured.spectrum.size_map, self.view.measured.origin
            self._write(path, lambda _: write_array(path, size_map, origin.axes, origin, overwrite=True))

    def _write(self, path: Path, work: Any) -> None:
        self.status.setText(f"Writing {path.name}…")
        self.writer = write_in_background(self.viewer, path, work, self._on_written)

    def _on_written(self, text: str) -> None:
        self.status.setText(text)

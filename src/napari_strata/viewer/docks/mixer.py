"""The Scale mixer dock: an equaliser over the levels of a result."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QLineEdit, QSlider, QVBoxLayout, QWidget

from ...core.parsing import parse_numbers
from ...io.exporting import export
from ...results.mixing import Gains, level_sizes
from ..layers.live_mix import LiveMix
from ..parts.controls import Rows, Scrolling, button, menu_button, plain_label, stacked, tooltip
from ..parts.docking import OnUndocked, ask_path
from ..running.worker import write_in_background
from .result_dock import ResultDock

_STEPS, _MOST_GAIN = 100, 3
_PRESETS = {
    "denoise": ("Denoise", "Keep the levels that hold signal, and fade out those that hold noise."),
    "background": (
        "Remove background",
        "Drop the levels above the size given, or an eighth of the image. Best after Sort by size.",
    ),
    "band": ("Keep a band", "Keep the levels between the two sizes given, or the middle ones."),
    "enhance": ("Enhance detail", "Double the fine levels, but not the noise."),
}


class MixerDock(ResultDock):
    """The picture appears with the first move of a slider, and goes when the dock closes."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.mix: LiveMix | None = None
        self.sliders: dict[Any, QSlider] = {}
        self._result: Any = None
        self._setting = False
        self.presets = {name: button(*words, partial(self.choose, name)) for name, words in _PRESETS.items()}
        self.sizes, self.status, self._bank = QLineEdit(), plain_label(), QWidget()
        self.sizes.setPlaceholderText("automatic")
        self.sizes.setToolTip(tooltip("One size for the background, or two for a band, with a space between."))
        self.sizes.returnPressed.connect(
            lambda: self.choose("band" if len(self.sizes.text().split()) > 1 else "background")
        )
        self.keep_button = button("Make a layer", "Add the mix as an ordinary image layer.", self.keep)
        self.reset_button = button("Reset", "Set every gain to 1, and show the result's own layers again.", self.reset)
        exports = {
            f"{kind}…": partial(self._ask_to_export, suffix)
            for kind, suffix in (("TIFF", ".tif"), ("NIfTI", ".nii.gz"))
        }
        self._arrange(menu_button("Export", "Write the mix to a file.", dict(exports)))
        OnUndocked(self, self._close)
        self.viewer.layers.events.removed.connect(self._on_layer_removed)
        self.start_following()

    def _arrange(self, export_button: QWidget) -> None:
        grid, rows, buttons, column = QGridLayout(), Rows(), QHBoxLayout(), QVBoxLayout(self)
        for number, control in enumerate(self.presets.values()):
            grid.addWidget(control.native, *divmod(number, 2))
        self._sizes_label = rows.add("Sizes", self.sizes)
        for control in (self.keep_button.native, export_button, self.reset_button.native):
            buttons.addWidget(control)
        self._grid = QGridLayout(self._bank)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(1)
        column.setContentsMargins(6, 4, 4, 4)
        column.setSpacing(4)
        column.addWidget(self.results)
        column.addLayout(grid)
        column.addWidget(rows)
        column.addWidget(Scrolling(stacked(self._bank, margin=4)), 1)
        column.addLayout(buttons)
        column.addWidget(self.status)

    def refresh(self, *_: Any) -> None:
        view = self.view
        self.status.setText("" if view else "Run a model first: its levels then appear here.")
        if (view and view.result) is self._result:
            return
        self._result = view and view.result
        self._close()
        while item := self._grid.takeAt(0):
            item.widget().deleteLater()
        self.sliders = {}
        if view is not None:
            self._sizes_label.setText(f"Sizes ({view.unit})")
            for report in view.result.reports:
                self._add_slider(report.level, f"{report.level}: {report.size_text(view.unit)}")
            for name in ("texture", "residual")[view.result.texture is None :]:
                self._add_slider(name, name)

    def _add_slider(self, key: Any, label: str) -> None:
        slider, value, caption = QSlider(Qt.Orientation.Horizontal), QLabel("1.00"), plain_label(label)
        slider.setRange(0, _MOST_GAIN * _STEPS)
        slider.setValue(_STEPS)
        slider.setToolTip(tooltip("0 removes this part, 1 keeps it, and more strengthens it."))
        slider.valueChanged.connect(lambda steps: value.setText(f"{steps / _STEPS:.2f}"))
        slider.valueChanged.connect(self._on_slider)
        slider.sliderReleased.connect(self._fit_contrast)
        caption.setWordWrap(False)
        for column, part in enumerate((caption, slider, value)):
            self._grid.addWidget(part, len(self.sliders), column)
        self.sliders[key] = slider

    @property
    def gains(self) -> Gains:
        values = {key: slider.value() / _STEPS for key, slider in self.sliders.items()}
        levels = [value for key, value in values.items() if isinstance(key, int)]
        return Gains.checked(len(levels), levels, values.get("texture", 1), values["residual"])

    def _set_sliders(self, gains: Gains) -> None:
        self._setting = True
        for key, value in (*enumerate(gains.levels), ("texture", gains.texture[0]), ("residual", gains.residual)):
            if key in self.sliders:
                self.sliders[key].setValue(round(_STEPS * value))
        self._setting = False

    def _on_slider(self) -> None:
        if self._setting or self.view is None:
            return
        if self.mix is not None and self.mix.alive:
            self.mix.set_gains(self.gains)
        else:
            self._close()
            self.mix = LiveMix(self.view, self.gains)
        self.registry.mixed.emit()
        if not any(slider.isSliderDown() for slider in self.sliders.values()):
            self._fit_contrast()

    def _on_layer_removed(self, _event: Any = None) -> None:
        if self.mix is not None and not self.mix.alive:  # not within the layer list's own event
            QTimer.singleShot(0, self._drop_broken_mix)

    def _drop_broken_mix(self) -> None:
        if self.mix is not None and not self.mix.alive:
            self.reset()

    def _fit_contrast(self) -> None:
        if self.mix is not None:
            self.mix.fit_contrast()

    def choose(self, name: str) -> None:
        if self.view is None:
            return
        result, text = self.view.result, self.sizes.text().strip()
        try:
            sizes = sorted(parse_numbers("Sizes", text)) if text and name in ("background", "band") else []
            if name == "band" and not sizes:
                sizes = np.sort(level_sizes(result))[[len(result.reports) // 3, len(result.reports) // 2]].tolist()
                self.sizes.setText(f"{0.95 * sizes[0]:.3g} {1.05 * sizes[1]:.3g}")
            of_a_band = name == "background" and len(sizes) > 1
            self._set_sliders(result.preset(name, [] if of_a_band else sizes))
        except ValueError as error:
            self.status.setText(str(error))
            return
        self.status.setText("")
        self._on_slider()

    def keep(self) -> None:
        self._on_slider()
        if self.mix is not None:
            self.mix.keep()
            self._close()

    def reset(self) -> None:
        self._close()
        if self.view is not None:
            self._set_sliders(Gains.checked(len(self.view.result.reports), 1, 1, 1))

    def _ask_to_export(self, suffix: str) -> None:
        if self.view and (path := ask_path(self, "Export the mix", f"{self.view.name} mix", suffix)):
            self.export(path)

    def export(self, path: Path) -> None:
        result, gains = self._result, self.gains

        def work(_: Any) -> None:
            export(
                result, path, result.mix(gains.levels, texture=gains.texture, residual=gains.residual), overwrite=True
            )

        self.worker = write_in_background(path, work, self._on_written)

    def _on_written(self, text: str) -> None:
        self.status.setText(text)

    def _close(self) -> None:
        mix, self.mix = self.mix, None
        if mix is not None:
            mix.close()

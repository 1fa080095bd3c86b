"""The Scale mixer dock: an equaliser over the levels of a result."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QGridLayout, QHBoxLayout, QLineEdit, QSlider, QVBoxLayout, QWidget

from ...core.text.parsing import parse_range
from ...io.writers.by_suffix import write_array
from ...results.decomposition import Decomposition
from ...results.mixing import Gains, level_sizes
from ...results.provenance import origin_of_a_mix
from ..layers.levels.live_mix import LiveMix
from ..parts.controls import Rows, Scrolling, button, menu_button, plain_label, stacked, tooltip
from ..parts.dialogs import NIFTI_SUFFIX, TIFF_SUFFIX, ask_path
from ..parts.docking import OnUndocked
from ..running.worker import Reporter
from ..running.writing import write_in_background
from .gain_sliders import GainSliders, SliderKey
from .result_dock import ResultDock


class _Wording(NamedTuple):
    title: str
    help: str


_PRESETS = {
    "denoise": _Wording("Denoise", "Keep the levels that hold signal, and fade out those that hold noise."),
    "background": _Wording(
        "Remove background",
        "Drop the levels above the size given, or an eighth of the image. Best after Sort by size.",
    ),
    "band": _Wording("Keep a band", "Keep the levels between the two sizes given, or the middle ones."),
    "enhance": _Wording("Enhance detail", "Double the fine levels, but not the noise."),
}
_BY_SIZE = ("background", "band")
_PRESET_COLUMNS = 2
_BAND_MARGIN = 0.05  # so that a band still holds its levels once its sizes are rounded


class MixerDock(ResultDock):
    """The picture appears with the first move of a slider, and goes when the dock closes."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.mix: LiveMix | None = None
        #: The result that the sliders were made for.
        self._result: Any = None
        self._chosen: dict[str, Gains] = {}
        self.presets = {
            name: button(wording.title, wording.help, partial(self.choose, name)) for name, wording in _PRESETS.items()
        }
        self.sizes = QLineEdit()
        self.sizes.setPlaceholderText("automatic")
        self.sizes.setToolTip(tooltip("One size for the background, or two for a band, such as 3-8."))
        self.sizes.returnPressed.connect(lambda: self.choose(self._preset_for_sizes()))
        self.status = plain_label()
        self._bank = GainSliders()
        self.keep_button = button("Make a layer", "Add the mix as an ordinary image layer.", self.keep)
        self.reset_button = button("Reset", "Set every gain to 1, and show the result's own layers again.", self.reset)
        export_button = menu_button(
            "Export",
            "Write the mix to a file.",
            {"TIFF…": partial(self._ask_to_export, TIFF_SUFFIX), "NIfTI…": partial(self._ask_to_export, NIFTI_SUFFIX)},
        )
        self._arrange(export_button)
        OnUndocked(self, self._close)
        self.viewer.layers.events.removed.connect(self._on_layer_removed)
        self.start_following()

    def _arrange(self, export_button: QWidget) -> None:
        presets = QGridLayout()
        for number, control in enumerate(self.presets.values()):
            row, place = divmod(number, _PRESET_COLUMNS)
            presets.addWidget(control.native, row, place)
        rows = Rows()
        self._sizes_label = rows.add("Sizes", self.sizes)
        buttons = QHBoxLayout()
        for control in (self.keep_button.native, export_button, self.reset_button.native):
            buttons.addWidget(control)

        column = QVBoxLayout(self)
        column.setContentsMargins(6, 4, 4, 4)
        column.setSpacing(4)
        column.addWidget(self.results)
        column.addLayout(presets)
        column.addWidget(rows)
        column.addWidget(Scrolling(stacked(self._bank, right_margin=4)), stretch=1)
        column.addLayout(buttons)
        column.addWidget(self.status)

    @property
    def sliders(self) -> dict[SliderKey, QSlider]:
        return self._bank.sliders

    @property
    def gains(self) -> Gains:
        return self._bank.gains()

    def refresh(self, *_: Any) -> None:
        view = self.view
        if view is None:
            self.status.setText("Run a model first: its levels then appear here.")
            result = None
        else:
            self.status.setText("")
            result = view.result
        if result is self._result:
            return
        self._result = result
        self._chosen = {}
        self._close()
        self._bank.clear()
        if view is not None:
            self._sizes_label.setText(f"Sizes ({view.unit})")
            self._bank.fill(view, on_move=self._on_slider, on_release=self._fit_contrast)

    def _on_slider(self) -> None:
        if self._bank.is_setting or self.view is None:
            return
        if self.mix is not None and self.mix.alive:
            self.mix.set_gains(self.gains)
        else:
            self._close()
            self.mix = LiveMix(self.view, self.gains)
        self.registry.mixed.emit()
        if not self._bank.is_held:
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

    def _preset_for_sizes(self) -> str:
        try:
            return "band" if len(parse_range("Sizes", self.sizes.text())) > 1 else "background"
        except ValueError:  # choosing will say why
            return "background"

    def choose(self, name: str) -> None:
        """Set the sliders to a preset, on top of those chosen before. A size replaces an earlier size."""
        if self.view is None:
            return
        result = self.view.result
        try:
            gains = result.preset(name, self._sizes_for(name, result))
        except ValueError as error:
            self.status.setText(str(error))
            return
        if name in _BY_SIZE:
            self._chosen = {other: kept for other, kept in self._chosen.items() if other not in _BY_SIZE}
        self._chosen[name] = gains
        chosen = self._chosen.values()
        levels = np.prod([one.levels for one in chosen], axis=0)
        self._bank.set_gains(Gains.checked(len(levels), levels, residual=np.prod([one.residual for one in chosen])))
        self._on_slider()
        titles = " + ".join(_PRESETS[other].title for other in self._chosen)
        self.status.setText(" ".join([f"{titles}. Reset starts again.", *(one.note for one in chosen)]).strip())

    def _sizes_for(self, preset: str, result: Decomposition) -> list[float]:
        """Return the typed sizes that a preset can use. An empty list leaves the choice to it."""
        if preset not in ("background", "band"):
            return []
        text = self.sizes.text().strip()
        sizes = list(parse_range("Sizes", text)) if text else []
        if preset == "band" and not sizes:
            return self._propose_band(result)
        if preset == "background" and len(sizes) > 1:  # they are those of a band
            return []
        return sizes * 2 if preset == "band" and len(sizes) == 1 else sizes

    def _propose_band(self, result: Decomposition) -> list[float]:
        """Return the sizes of two middle levels, and show them for the user to change."""
        sizes = np.sort(level_sizes(result))
        level_count = len(result.reports)
        smallest = float(sizes[level_count // 3])
        largest = float(sizes[level_count // 2])
        self.sizes.setText(f"{(1 - _BAND_MARGIN) * smallest:.3g} {(1 + _BAND_MARGIN) * largest:.3g}")
        return [smallest, largest]

    def keep(self) -> None:
        self._on_slider()
        if self.mix is not None:
            self.mix.keep()
            self._close()

    def reset(self) -> None:
        self._chosen = {}
        self.status.setText("")
        self._close()
        if self.view is not None:
            level_count = len(self.view.result.reports)
            self._bank.set_gains(Gains.checked(level_count, levels=1, texture=1, residual=1))

    def _ask_to_export(self, suffix: str) -> None:
        if self.view is None:
            return
        path = ask_path(self, "Export the mix", f"{self.view.name} mix", suffix)
        if path is not None:
            self.export(path)

    def export(self, path: Path) -> None:
        result = self._result
        gains = self.gains

        def work(_reporter: Reporter) -> None:
            mixed = result.mix(gains.levels, texture=gains.texture, residual=gains.residual)
            write_array(path, mixed, result.origin.axes, origin_of_a_mix(result, gains), overwrite=True)

        self.worker = write_in_background(self.viewer, path, work, self._on_written)

    def _on_written(self, text: str) -> None:
        self.status.setText(text)

    def _close(self) -> None:
        mix = self.mix
        self.mix = None  # first, as removing its layers calls back into this dock
        if mix is not None:
            mix.close()

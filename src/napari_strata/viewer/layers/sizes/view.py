"""One size spectrum in the viewer: a picture of its map for each channel, with a legend."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Labels
from psygnal import Signal

from ....core.image import Origin
from ....core.layout import FrameIndex, Layout
from ....core.lazy_array import LazyArray, Region, Remembering
from ....engine.granulometry.bins import HALF_A_BIN
from ....measuring.spectrum import Rows, SizeSpectrum, rows_of
from ...parts.compat import canvas_widget
from ..metadata import BY_PRODUCT_KEY, RESULT_KEY
from ..scene import is_among, is_present, remove_if_present
from ..source import Part, Source
from .features import write_features
from .hues import Band, Hues
from .legend import Legend

_BRIGHTEST_QUANTILE = 0.98  # of the amounts in structures
_SAMPLED_PIXELS = 2**18
_CLICK_PIXELS = 4  # a drag of up to so many is a click


@dataclass(frozen=True, eq=False)
class Measured:
    """A spectrum, and what it was measured on."""

    spectrum: SizeSpectrum
    #: The image layers.
    layers: list[Any]
    #: With the axes of the maps, which have none for red, green and blue. Each channel is a frame of the layout.
    source: Source
    layout: Layout
    origin: Origin
    unit: str
    #: As `brightest_amounts` gives them.
    brightest: list[float]
    labels_layer: Any = None


def _on_all_axes(region: Region, source: Source, part: Part) -> Region:
    return source.per_axis(region, colours=part.channel)


def brightest_amounts(spectrum: SizeSpectrum, source: Source) -> list[float]:
    """Return, for each of the source's parts, the amount that is shown at full brightness in all its frames."""
    shape = source.on_layer_axes(spectrum.size_map.shape)
    stride = math.ceil((math.prod(shape) / _SAMPLED_PIXELS) ** (1 / len(shape)))
    brightest = []
    for part in source.parts:
        sample = _on_all_axes((slice(None, None, stride),) * len(shape), source, part)
        amounts = spectrum.amount_map[sample][np.isfinite(spectrum.size_map[sample])]
        brightest.append(float(np.quantile(amounts, _BRIGHTEST_QUANTILE)) if amounts.size else 1.0)
    return brightest


class SizesView:
    #: The frame, the channel on show or the chosen labels have changed.
    changed = Signal()

    def __init__(self, viewer: Any, measured: Measured) -> None:
        self.viewer, self.measured = viewer, measured
        diameters = measured.spectrum.diameters
        self.hues = Hues(diameters[0] / HALF_A_BIN, diameters[-1] * HALF_A_BIN)
        self.band: Band | None = None
        self.chosen_labels: list[int] = []
        self._palette = self.hues.palette(None)
        self.legend = Legend(canvas_widget(viewer), self.hues, measured.unit)
        #: One for each part of the source. The user may have removed some.
        self.layers = list(map(self._add_layer, measured.source.parts, measured.brightest))
        self._frames: list[FrameIndex] = []
        self._follow_sliders()
        self.show_channel(0)
        viewer.dims.events.point.connect(self._follow_sliders)
        viewer.layers.events.connect(self._update_legend)
        viewer.mouse_move_callbacks.append(self._on_mouse_move)
        viewer.mouse_drag_callbacks.append(self._on_mouse_press)

    def _add_layer(self, part: Part, brightest: float) -> Any:
        spectrum, source = self.measured.spectrum, self.measured.source

        def encode(region: Region) -> np.ndarray:
            key = _on_all_axes(region, source, part)
            return self.hues.encode(spectrum.size_map[key], spectrum.amount_map[key], brightest)

        codes = Remembering(encode, count=1)  # so that dragging a band only looks colours up
        shape = (*source.on_layer_axes(spectrum.size_map.shape), 3)
        picture = LazyArray(shape, np.uint8, lambda key: self._palette.take(codes(key[:-1]), axis=0)[..., key[-1]])
        look = {"rgb": True, "contrast_limits": (0, 255), "blending": "translucent_no_depth"}
        metadata = {RESULT_KEY: None, BY_PRODUCT_KEY: True}
        layer = self.viewer.add_image(
            picture, name=part.named_after("sizes"), metadata=metadata, **look, **source.placement.keywords()
        )
        layer.events.visible.connect(self._on_visibility)
        return layer

    @property
    def is_in_the_viewer(self) -> bool:
        return any(is_present(self.viewer, layer) for layer in self.layers)

    def _visible_layers(self) -> list[Any]:
        return [layer for layer in self.viewer.layers if is_among(layer, self.layers) and layer.visible]

    @property
    def channel(self) -> int:
        """The number of the part whose map is on top."""
        visible = self._visible_layers()
        return self.layers.index(visible[-1]) if visible else 0

    def show_channel(self, number: int) -> None:
        """Hues cannot be added up, so one channel shows at a time."""
        for own_number, layer in enumerate(self.layers):
            layer.visible = own_number == number
        self._update_legend()

    def _on_visibility(self, _event: Any = None) -> None:
        self.changed.emit()

    def _update_legend(self, _event: Any = None) -> None:
        """Show it while one of the maps is the top image."""
        images = [layer for layer in self.viewer.layers if layer.visible and hasattr(layer, "rgb")]
        with contextlib.suppress(RuntimeError):  # the window has closed
            self.legend.setVisible(bool(images) and is_among(images[-1], self.layers))

    def set_band(self, band: Band | None) -> None:
        self.band = self.legend.band = band
        self._palette = self.hues.palette(band)
        self.legend.update()
        for layer in self._visible_layers():
            layer.refresh()

    def rows_on_show(self) -> list[Rows]:
        """Return those of each part, in the frame under the sliders."""
        rows = rows_of(self.measured.spectrum)
        return [rows[index] for index in self._frames]

    def _follow_sliders(self, _event: Any = None) -> None:
        measured, source = self.measured, self.measured.source
        if self.viewer.dims.ndim < source.placement.ndim:  # its layers are being removed
            return
        pixel = source.on_layer_axes(source.index_at(self.viewer.dims.point))
        pixels = [_on_all_axes(tuple(pixel), source, part) for part in source.parts]
        frames = [tuple(own[axis] for axis in measured.layout.batch_axes) for own in pixels]
        if frames == self._frames:
            return
        self._frames = frames
        if isinstance(measured.labels_layer, Labels):
            channels = {part.name: rows for part, rows in zip(source.parts, self.rows_on_show(), strict=True)}
            write_features(measured.labels_layer, measured.spectrum.diameters, measured.unit, channels)
        self.changed.emit()

    def diameter_at(self, point: Any) -> float:
        """Return that on the map on top at a point of the world, or NaN."""
        source, size_map = self.measured.source, self.measured.spectrum.size_map
        pixel = np.rint(source.placement.to_data(point)).astype(int)
        if np.any(pixel < 0) or np.any(pixel >= source.on_layer_axes(size_map.shape)):
            return math.nan
        return float(size_map[_on_all_axes(tuple(pixel.tolist()), source, source.parts[self.channel])])

    def _on_mouse_move(self, _viewer: Any, event: Any) -> None:
        if self.legend.isVisible():
            self.legend.pointed_at = self.diameter_at(event.position) if self.viewer.dims.ndisplay == 2 else math.nan
            self.legend.update()

    def _on_mouse_press(self, _viewer: Any, event: Any) -> Iterator[None]:
        labels, start = self.measured.labels_layer, np.array(event.pos)
        yield
        while event.type == "mouse_move":
            yield
        is_click = np.hypot(*(event.pos - start)) <= _CLICK_PIXELS
        if is_click and is_present(self.viewer, labels) and labels.mode in ("pan_zoom", "pick"):
            found = labels.get_value(
                event.position, view_direction=event.view_direction, dims_displayed=event.dims_displayed, world=True
            )
            label = found[1] if isinstance(found, tuple) else found  # a multiscale layer gives its level too
            self.choose_label(int(label or 0), add="Shift" in event.modifiers)

    def choose_label(self, label: int, *, add: bool = False) -> None:
        """Label 0 goes back to the whole image."""
        kept = [other for other in self.chosen_labels if add and other != label]
        self.chosen_labels = [*kept, label] if label else kept
        self.changed.emit()

    def close(self) -> None:
        """Take all of it out of the viewer, but for the features."""
        self.viewer.dims.events.point.disconnect(self._follow_sliders)
        self.viewer.layers.events.disconnect(self._update_legend)
        self.viewer.mouse_move_callbacks.remove(self._on_mouse_move)
        self.viewer.mouse_drag_callbacks.remove(self._on_mouse_press)
        with contextlib.suppress(RuntimeError):
            self.legend.hide()
            self.legend.deleteLater()
        for layer in self.layers:
            layer.events.visible.disconnect(self._on_visibility)
            remove_if_present(self.viewer, layer)


def grey_source(source: Source, data: Any) -> Source:
    """Return a source with the data that Measure sizes works on, which may have lost the axis of colours."""
    if len(data.shape) == len(source.data.shape):
        return source
    return replace(source, data=data, colour_axis=None, on_file=None)

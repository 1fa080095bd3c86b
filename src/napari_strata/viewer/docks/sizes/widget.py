"""The Measure sizes widget: with an image open, press Run."""

import contextlib
from dataclasses import replace
from functools import partial
from typing import Any

from napari.layers import Labels
from qtpy.QtWidgets import QWidget

from ....core import memory
from ....core.arguments import Subject
from ....core.axes import ONE_BY_ONE, matching_axes
from ....core.image import Origin
from ....measuring.parameters import MeasureSizes
from ....measuring.remarks import summary
from ....measuring.running import SizesRun, in_grey
from ....run.channels.channel import by_channel
from ....run.observer import Observer
from ....store.history import after
from ...inputs.forms import ParameterForm
from ...inputs.settings import JobSettings
from ...layers.origins import origin_for
from ...layers.scene import is_present, move_to_top
from ...layers.sizes.view import Measured, brightest_amounts, grey_source
from ...layers.source import Source
from ...parts.controls import button, in_a_row
from ...parts.docking import open_dock
from ...running.live_run import LiveRun
from ...running.warming_up import Rehearsal
from ..run_widget import RunWidget

SPECTRUM_DOCK = "Size spectrum"


def _measure(settings: JobSettings, sizes_run: SizesRun, observer: Observer) -> Measured:
    spectrum = sizes_run.measure(observer)
    array, layout, origin = sizes_run.subject
    source, unit = grey_source(settings.source, array), settings.source.unit(settings.layout)
    brightest, labels = brightest_amounts(spectrum, source), settings.array_layers.get("labels")
    return Measured(spectrum, settings.layers, source, by_channel(layout), origin, unit, brightest, labels)


class MeasureSizesWidget(RunWidget):
    __doc__ = MeasureSizes.summary

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.form = ParameterForm(MeasureSizes, self.basic, self.advanced, self.picker.candidates)
        self.spectrum_button = button(SPECTRUM_DOCK, "Plot the spectrum, and save the table.", self.show_spectrum)
        #: The ids of the image and of the labels that were last proposed for it.
        self._proposed: tuple[int, int] | None = None
        self.assemble(MeasureSizes.name, MeasureSizes.summary, [self.form], {})

    def _button_rows(self) -> list[QWidget]:
        return [*super()._button_rows(), in_a_row(self.spectrum_button)]

    def _fits(self, source: Source) -> bool:
        layout = by_channel(source.layout(source.guessed_roles()))
        return MeasureSizes().bytes_for(layout.grid) < memory.available_bytes()

    def _rehearsal(self) -> Rehearsal:
        return lambda image, layout, observer: SizesRun(
            MeasureSizes(), Subject(image, layout, Origin.of(layout))
        ).measure(observer)

    def _on_source(self) -> None:
        super()._on_source()
        with contextlib.suppress(ValueError, TypeError):  # pressing Run will say why
            _, layout = self.picker.read()
            smallest, largest = (float(f"{end:.3g}") for end in MeasureSizes().size_range(layout))
            self.form.propose(MeasureSizes(smallest, largest))
            self._propose_labels(layout)

    def _propose_labels(self, layout: Any) -> None:
        """Pick the top Labels layer that fits the image, once: the user may turn it down."""
        for layer in reversed(self.form.controls["labels"].choices):
            if isinstance(layer, Labels):
                with contextlib.suppress(ValueError):
                    matching_axes(layer.name, layer.data.shape, layout)
                    if self._proposed != (pair := (id(self.picker.image.value), id(layer))):
                        self._proposed, self.form.controls["labels"].value = pair, layer
                    return

    def settings(self) -> JobSettings:
        source, layout = self.picker.read()
        if source.rgb and layout.channel_axis != source.colour_axis:
            raise ValueError(
                f'A colour picture is measured by its brightness: set RGB from "{ONE_BY_ONE}" back to "channel". '
                "To measure each colour, split the layer first."
            )
        measurement = self.form.build(source, layout)
        return JobSettings(self.picker.layers(), source, layout, measurement, self.form.chosen_layers, measurement)

    def _start_on_all(self) -> None:
        settings = self.settings()
        source, layout = settings.source, settings.layout
        origin = after(origin_for(source, layout), settings.step)
        if len(source.parts) > 1 and not origin.channel_names:
            origin = replace(origin, channel_names=tuple(part.name for part in source.parts))
        sizes_run = SizesRun(settings.job, in_grey(Subject(source.data, layout, origin)))
        run = LiveRun(self.viewer, settings.layers, self._show)
        self._follow(run)
        run.start(partial(_measure, settings, sizes_run))

    def _show(self, measured: Measured) -> str:
        view = self.registry.add_sizes(measured, replace=not self.keep.value)
        if is_present(self.viewer, labels := measured.labels_layer) and isinstance(labels, Labels):
            move_to_top(self.viewer, labels)
            labels.contour = labels.contour or 1  # filled labels would tint the hues
        self.viewer.layers.selection.active = view.layers[0]
        self.show_spectrum()
        return " ".join(summary(measured.spectrum))

    def show_spectrum(self) -> None:
        open_dock(self.viewer, SPECTRUM_DOCK)

"""The widget of a model: pick an image, press Run, and watch its levels arrive."""

from typing import Any, ClassVar

from magicgui import widgets
from qtpy.QtWidgets import QHBoxLayout, QProgressBar

from .. import memory
from ..hierarchy import Hierarchy, bytes_needed
from ..models import Model
from ..options import Options
from .background import notify
from .controls import Fold, Rows, Scrolling, button, plain_label, stacked, tooltip
from .docks import OnUndocked, open_dock
from .forms import ParameterForm
from .picker import SourcePicker
from .registry import Registry
from .run import TYPICAL_LEVELS, Run
from .source import Source


class ModelWidget(widgets.Container):
    """Its controls come from the dataclass of `model_type`, and from `Options`."""

    model_type: ClassVar[type[Model]]

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(labels=False)
        self.registry = Registry.of(napari_viewer)
        self.viewer = self.registry.viewer
        self.current_run: Run | None = None

        self.picker = SourcePicker(self.registry, self._fits)
        self.basic, self.advanced = Rows(), Rows()
        self.model_form = ParameterForm(self.model_type, self.basic, self.advanced, self.picker.candidates)
        self.options_form = ParameterForm(Options, self.basic, self.advanced)
        self.keep = widgets.CheckBox(
            text="Keep the previous result",
            tooltip=tooltip("Add new layers, and leave those of the last run as they are."),
        )
        self.run_button = button("Run", "Decompose the image in the background.", self.run)
        self.cancel_button = button("Cancel", "Stop now, and keep the finished levels.", self.cancel)
        self.energies_button = button(
            "Energies", "Plot the energy, accuracy and feature size of each level.", self.show_energies
        )
        self.progress, self.status = QProgressBar(), plain_label()
        self._arrange()
        self._set_run(None)
        self.picker.changed.connect(self._on_source)
        self._on_source()
        OnUndocked(self.native, self.cancel)

    def _arrange(self) -> None:
        self.fold = Fold("Advanced", "The scales, the accuracy and the stopping rule.", self.advanced)
        contents = stacked(
            plain_label(self.model_type.summary), self.picker, self.basic, self.keep.native, self.fold, margin=4
        )
        buttons = QHBoxLayout()
        for control in (self.run_button, self.cancel_button, self.energies_button):
            buttons.addWidget(control.native)
        self.progress.setTextVisible(False)
        self.progress.setFixedHeight(8)
        outer = self.native.layout()
        outer.setContentsMargins(6, 4, 4, 4)
        outer.addWidget(Scrolling(contents), 1)
        outer.addLayout(buttons)
        outer.addWidget(self.progress)
        outer.addWidget(self.status)

    @property
    def running(self) -> bool:
        return self.current_run is not None

    def _on_source(self) -> None:
        self.model_form.refresh(self.picker.unit())

    def _fits(self, source: Source) -> bool:
        layout = source.layout(source.guessed_roles())
        return bytes_needed(source.data, layout, self.model_type, TYPICAL_LEVELS) < memory.available_bytes() / 2

    def run(self) -> None:
        """Start on the chosen image with the settings on show."""
        if self.running:
            return
        try:
            source, layout = self.picker.read()
            run = Run(self.registry, source, self.picker.layers(), replace=not self.keep.value)
            model, options = (form.build(layout, source.unit(layout)) for form in (self.model_form, self.options_form))
            hierarchy = Hierarchy(source.data, model, options, layout, run.reporter)
            hierarchy.room_for_levels()
        except Exception as error:
            notify(error)
            self.status.setText(str(error))
            return
        run.progressed.connect(self._on_progress)
        run.ended.connect(self._on_end)
        self._set_run(run)
        run.start(hierarchy.results, hierarchy.options, layout.frame_count, model.certified)

    def cancel(self) -> None:
        if self.current_run is not None:
            self.current_run.cancel()

    def show_energies(self) -> None:
        open_dock(self.viewer, "Energies", area="bottom")

    def _on_progress(self, percent: int, text: str) -> None:
        self.progress.setValue(percent)
        self.status.setText(text)

    def _on_end(self, text: str) -> None:
        self._set_run(None)
        self.status.setText(text)

    def _set_run(self, run: Run | None) -> None:
        self.current_run = run
        self.run_button.enabled, self.cancel_button.enabled = run is None, run is not None
        self.progress.setVisible(run is not None)

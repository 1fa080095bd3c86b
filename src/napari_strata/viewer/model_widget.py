"""The widget of a model: pick an image, press Run, and watch its levels arrive."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from magicgui import widgets
from qtpy.QtWidgets import QApplication, QHBoxLayout, QProgressBar

from .. import memory
from ..hierarchy import Hierarchy, bytes_needed
from ..models import Model
from ..options import Options
from ..progress import TYPICAL_LEVELS
from .background import notify
from .controls import Fold, Rows, Scrolling, button, menu_button, plain_label, stacked, tooltip
from .copying import Settings
from .docks import OnUndocked, open_dock
from .forms import ParameterForm
from .origins import origin_for
from .picker import SourcePicker
from .registry import Registry
from .run import Run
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
        self.more = menu_button("More", "Work with the result, or copy these settings.", self._more_actions())
        self.progress, self.status = QProgressBar(), plain_label()
        self._arrange()
        self._set_run(None)
        self.picker.changed.connect(self._on_source)
        self._on_source()
        OnUndocked(self.native, self.cancel)

    def _more_actions(self) -> dict[str, Callable[[], Any]]:
        return {
            "Energies": self.show_energies,
            "Save and export": lambda: open_dock(self.viewer, "Save and export"),
            "Copy as Python": lambda: self.copy(Settings.as_python),
            "Copy as command line": lambda: self.copy(Settings.as_command),
        }

    def _arrange(self) -> None:
        self.fold = Fold("Advanced", "The scales, the accuracy and the stopping rule.", self.advanced)
        contents = stacked(
            plain_label(self.model_type.summary), self.picker, self.basic, self.keep.native, self.fold, margin=4
        )
        buttons = QHBoxLayout()
        for control in (self.run_button.native, self.cancel_button.native, self.more):
            buttons.addWidget(control)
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

    def settings(self) -> Settings:
        """Read the controls, or raise an error that names the one at fault."""
        source, layout = self.picker.read()
        model, options = (form.build(layout, source.unit(layout)) for form in (self.model_form, self.options_form))
        psf = self.model_form.controls["psf"].value if self.model_type.blurs else None
        return Settings(self.picker.layers(), source, layout, model, options, psf)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            notify(error)
            self.status.setText(str(error))

    def copy(self, as_text: Callable[[Settings], str]) -> None:
        with self._explaining():
            QApplication.clipboard().setText(as_text(self.settings()))
            self.status.setText("Copied to the clipboard.")

    def run(self) -> None:
        """Start on the chosen image with the settings on show."""
        if self.running:
            return
        with self._explaining():
            chosen = self.settings()
            run = Run(self.registry, chosen.source, chosen.layers, replace=not self.keep.value)
            origin = origin_for(chosen.source, chosen.layout)
            hierarchy = Hierarchy(chosen.source.data, chosen.model, chosen.options, chosen.layout, run.reporter, origin)
            hierarchy.room_for_levels()
            run.progressed.connect(self._on_progress)
            run.ended.connect(self._on_end)
            self._set_run(run)
            run.start(hierarchy.results, chosen.model, chosen.options)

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

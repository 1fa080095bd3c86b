"""The widget of a model: pick an image, press Run, and watch its levels arrive."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar

from magicgui import widgets
from qtpy.QtWidgets import QApplication, QHBoxLayout, QProgressBar

from ...core.options import Options
from ...models import Model
from ..inputs.forms import ParameterForm
from ..inputs.picker import SourcePicker
from ..inputs.remembered import recalled, remember
from ..inputs.scripts import as_command, as_python
from ..inputs.settings import Settings
from ..layers.registry import Registry
from ..layers.source import Source
from ..parts.controls import Fold, Rows, Scrolling, button, menu_button, plain_label, stacked, tooltip
from ..parts.docking import OnUndocked, open_dock
from ..running.live_run import LiveRun
from ..running.notifications import notify
from ..running.preview import MODES, OFF, Preview
from ..running.storage import fits_easily, prepare_results

_PROGRESS_BAR_HEIGHT = 8


class ModelWidget(widgets.Container):
    """Its controls come from the dataclass of `model_type`, and from `Options`."""

    model_type: ClassVar[type[Model]]

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(labels=False)
        self.registry = Registry.of(napari_viewer)
        self.viewer = self.registry.viewer
        self.current_run: LiveRun | None = None
        #: What the status begins with when the current run ends.
        self._preface = ""

        self._make_controls()
        self._arrange()
        self._set_run(None)
        self.picker.changed.connect(self._on_source)
        self._on_source()
        self._restore(recalled(self.model_type.name))
        self._connect_preview()
        OnUndocked(self.native, self._close)

    def _make_controls(self) -> None:
        self.picker = SourcePicker(self.registry, self._fits)
        self.basic = Rows()
        self.advanced = Rows()
        self.model_form = ParameterForm(self.model_type, self.basic, self.advanced, self.picker.candidates)
        self.options_form = ParameterForm(Options, self.basic, self.advanced)
        self.basic.show_row(self.options_form.controls["stabilise"], shown=self.model_type.can_stabilise())
        self.preview = Preview(self.registry, self.model_type, self._run_preview, self.native)
        self.preview_mode = widgets.ComboBox(
            choices=MODES, tooltip=tooltip("Try the settings on part of the image, and again whenever they change.")
        )
        self.basic.add("Preview", self.preview_mode)
        self.keep = widgets.CheckBox(
            text="Keep the previous result",
            tooltip=tooltip("Add new layers, and leave those of the last run as they are."),
        )
        self.run_button = button("Run", "Decompose the image in the background.", self.run)
        self.cancel_button = button("Cancel", "Stop now, and keep the finished levels.", self.cancel)
        self.more = menu_button("More", "Work with the result, or copy these settings.", self._more_actions())
        self.progress = QProgressBar()
        self.status = plain_label()

    def _connect_preview(self) -> None:
        self.preview_mode.changed.connect(self._on_preview_mode)
        for form in (self.model_form, self.options_form):
            for control in form.controls.values():
                control.changed.connect(self.preview.touch)
        self.picker.changed.connect(self.preview.touch)

    def _more_actions(self) -> dict[str, Callable[[], Any]]:
        return {
            "Energies": self.show_energies,
            "Scale mixer": partial(open_dock, self.viewer, "Scale mixer"),
            "Compare": partial(open_dock, self.viewer, "Compare"),
            "Save and export": partial(open_dock, self.viewer, "Save and export"),
            "Copy as Python": partial(self.copy, as_python),
            "Copy as command line": partial(self.copy, as_command),
            "Reset the settings": self.reset,
        }

    def _arrange(self) -> None:
        self.fold = Fold("Advanced", "The scales, the accuracy and the stopping rule.", self.advanced)
        contents = stacked(
            plain_label(self.model_type.summary), self.picker, self.basic, self.keep.native, self.fold, right_margin=4
        )
        buttons = QHBoxLayout()
        for control in (self.run_button.native, self.cancel_button.native, self.more):
            buttons.addWidget(control)
        self.progress.setTextVisible(False)
        self.progress.setFixedHeight(_PROGRESS_BAR_HEIGHT)
        outer = self.native.layout()
        outer.setContentsMargins(6, 4, 4, 4)
        outer.addWidget(Scrolling(contents), stretch=1)
        outer.addLayout(buttons)
        outer.addWidget(self.progress)
        outer.addWidget(self.status)

    @property
    def running(self) -> bool:
        return self.current_run is not None

    def _on_source(self) -> None:
        self.model_form.refresh(self.picker.unit())

    def _fits(self, source: Source) -> bool:
        return fits_easily(self.model_type, source)

    def settings(self) -> Settings:
        """Read the controls, or raise an error that names the one at fault."""
        source, layout = self.picker.read()
        unit = source.unit(layout)
        model = self.model_form.build(layout, unit)
        options = self.options_form.build(layout, unit)
        psf_layer = self.model_form.controls["psf"].value if self.model_type.blurs else None
        return Settings(self.picker.layers(), source, layout, model, options, psf_layer)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Show an error to the user, and go on."""
        try:
            yield
        except Exception as error:
            notify(error)
            self.status.setText(str(error))

    def copy(self, as_text: Callable[[Settings], str]) -> None:
        with self._explaining():
            text = as_text(self.settings())
            QApplication.clipboard().setText(text)
            self.status.setText("Copied to the clipboard.")

    def _restore(self, typed: dict[str, Any]) -> None:
        forms = (self.model_form, self.options_form)
        for form in forms:
            form.restore(typed)
        # A remembered value must not act from behind the fold.
        changed = [form.declared[name] for form in forms for name in form.typed()]
        self.fold.set_open(opened=any(parameter.advanced for parameter in changed))

    def reset(self) -> None:
        self._restore({})
        remember(self.model_type.name, {})

    def run(self) -> None:
        """Start on the chosen image with the settings on show, and with the ladder of the preview if there is one."""
        if self.running and self.preview.mode == OFF:
            return
        with self._explaining():
            settings = self.preview.with_its_ladder(self.settings())
            self.preview_mode.value = OFF
            remember(self.model_type.name, self.model_form.typed() | self.options_form.typed())
            self._start(settings, preview=False)

    def _start(self, settings: Settings, *, preview: bool) -> None:
        replace = preview or not self.keep.value
        run = LiveRun(self.registry, settings, replace=replace, preview=preview)
        results = prepare_results(settings, run.reporter, self.native, preview=preview)
        run.progressed.connect(self._on_progress)
        run.ended.connect(self._on_end)
        self._set_run(run)
        run.start(results)

    def _on_preview_mode(self, mode: str) -> None:
        self.cancel()
        self.preview.set_mode(mode)
        self._set_run(None)

    def _run_preview(self) -> None:
        try:
            part = self.preview.part_to_run(self.settings())
            if part is not None:
                self.cancel()
                self._start(part, preview=True)
                self._preface = "Preview of the middle of the region: " if self.preview.trimmed else "Preview: "
        except (ValueError, TypeError, MemoryError) as error:  # a value may be half typed, so no notification
            self.status.setText(str(error))

    def cancel(self) -> None:
        if self.current_run is not None:
            self.current_run.cancel()

    def _close(self) -> None:
        self.cancel()
        self.preview_mode.value = OFF

    def show_energies(self) -> None:
        open_dock(self.viewer, "Energies", at_bottom=True)

    def _on_progress(self, percent: int, text: str) -> None:
        self.progress.setValue(percent)
        self.status.setText(text)

    def _on_end(self, text: str) -> None:
        self.status.setText(self._preface + text)
        self._set_run(None)

    def _set_run(self, run: LiveRun | None) -> None:
        self.current_run = run
        self._preface = ""
        previewing = self.preview.mode != OFF
        self.run_button.text = "Apply to all" if previewing else "Run"
        self.run_button.enabled = previewing or not self.running
        self.cancel_button.enabled = self.running
        self.progress.setVisible(self.running)

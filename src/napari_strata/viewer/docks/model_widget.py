"""The widget of a model: pick an image, press Run, and watch its levels arrive."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar

from magicgui import widgets
from qtpy.QtWidgets import QApplication, QHBoxLayout, QProgressBar

from ...core import intake, memory
from ...core.options import Options
from ...models import Model
from ...results.decomposition import Decomposition
from ...run.in_memory import growing_results
from ...run.observer import Observer
from ...run.plan import TYPICAL_LEVELS, Plan
from ...run.sizing import bytes_needed, fits_in_memory
from ..inputs.forms import ParameterForm
from ..inputs.picker import SourcePicker
from ..inputs.remembered import recalled, remember
from ..inputs.settings import Settings
from ..layers.origins import origin_for
from ..layers.registry import Registry
from ..layers.source import Source
from ..parts.controls import Fold, Rows, Scrolling, button, menu_button, plain_label, stacked, tooltip
from ..parts.docking import OnUndocked, ask_store, open_dock
from ..running.live_run import LiveRun
from ..running.preview import MODES, OFF, SUFFIX, Preview
from ..running.worker import notify


class ModelWidget(widgets.Container):
    """Its controls come from the dataclass of `model_type`, and from `Options`."""

    model_type: ClassVar[type[Model]]

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(labels=False)
        self.registry = Registry.of(napari_viewer)
        self.viewer = self.registry.viewer
        self.current_run: LiveRun | None = None

        self.picker = SourcePicker(self.registry, self._fits)
        self.basic, self.advanced = Rows(), Rows()
        self.model_form = ParameterForm(self.model_type, self.basic, self.advanced, self.picker.candidates)
        self.options_form = ParameterForm(Options, self.basic, self.advanced)
        self.basic.show_row(self.options_form.controls["stabilise"], self.model_type.can_stabilise())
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
        self.progress, self.status = QProgressBar(), plain_label()
        self._arrange()
        self._set_run(None)
        self.picker.changed.connect(self._on_source)
        self._on_source()
        self._restore(recalled(self.model_type.name))
        self.preview_mode.changed.connect(self._on_preview_mode)
        for control in (*self.model_form.controls.values(), *self.options_form.controls.values()):
            control.changed.connect(self.preview.touch)
        self.picker.changed.connect(self.preview.touch)
        OnUndocked(self.native, self._close)

    def _more_actions(self) -> dict[str, Callable[[], Any]]:
        return {
            "Energies": self.show_energies,
            **{
                title: partial(open_dock, self.viewer, title) for title in ("Scale mixer", "Compare", "Save and export")
            },
            "Copy as Python": lambda: self.copy(Settings.as_python),
            "Copy as command line": lambda: self.copy(Settings.as_command),
            "Reset the settings": self.reset,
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
        return (
            bytes_needed(self.model_type, layout, intake.result_dtype(source.data), TYPICAL_LEVELS)
            < memory.available_bytes() / 2
        )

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

    def _restore(self, typed: dict[str, Any]) -> None:
        forms = self.model_form, self.options_form
        for form in forms:
            form.restore(typed)
        # A remembered value must not act from behind the fold.
        self.fold.set_open(any(form.declared[name].advanced for form in forms for name in form.typed()))

    def reset(self) -> None:
        self._restore({})
        remember(self.model_type.name, {})

    def run(self) -> None:
        """Start on the chosen image with the settings on show, and with the ladder of the preview if there is one."""
        if self.running and self.preview.mode == OFF:
            return
        with self._explaining():
            chosen = self.preview.with_its_ladder(self.settings())
            self.preview_mode.value = OFF
            remember(self.model_type.name, self.model_form.typed() | self.options_form.typed())
            self._start(chosen)

    def _start(self, chosen: Settings, suffix: str = "") -> None:
        run = LiveRun(self.registry, chosen.source, chosen.layers, bool(suffix) or not self.keep.value, suffix)
        origin = origin_for(chosen.source, chosen.layout)
        plan = Plan.of(chosen.source.data, chosen.model, chosen.options, chosen.layout, origin)
        results: Callable[[], Iterator[Decomposition]]
        if fits_in_memory(plan):
            results = partial(growing_results, chosen.source.data, plan, run.reporter, snapshots=not suffix)
        else:
            results = self._on_disk(chosen, plan, run.reporter)
        run.progressed.connect(self._on_progress)
        run.ended.connect(self._on_end)
        self._set_run(run)
        run.start(results, chosen.model, chosen.options, chosen.layout)

    def _on_disk(self, chosen: Settings, plan: Plan, observer: Observer) -> Callable[[], Iterator[Decomposition]]:
        """Ask for a store, for a job that does not fit in memory."""
        from ...large.large_run import LargeRun

        name = f"{chosen.source.name} {chosen.model.name}"
        path = ask_store(self.native, "The result will not fit in memory: choose where to write it", name)
        if path is None:
            raise MemoryError(
                "The result will not fit in memory. Press Run and choose where to write it, or crop the image."
            )
        large = LargeRun(chosen.source.data, path, plan, observer, overwrite=True)
        return lambda: iter([large.result()])

    def _on_preview_mode(self, mode: str) -> None:
        self.cancel()
        self.preview.set_mode(mode)
        self._set_run(None)

    def _run_preview(self) -> None:
        try:
            if part := self.preview.part_to_run(self.settings()):
                self.cancel()
                self._start(part, SUFFIX)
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
        open_dock(self.viewer, "Energies", area="bottom")

    def _on_progress(self, percent: int, text: str) -> None:
        self.progress.setValue(percent)
        self.status.setText(text)

    def _on_end(self, text: str) -> None:
        self.status.setText(self._preface + text)
        self._set_run(None)

    def _set_run(self, run: LiveRun | None) -> None:
        self.current_run, self._preface, previewing = run, "", self.preview.mode != OFF
        self.run_button.text = "Apply to all" if previewing else "Run"
        self.run_button.enabled, self.cancel_button.enabled = run is None or previewing, run is not None
        self.progress.setVisible(run is not None)

"""The widget of a job: with an image open, press Run."""

from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from qtpy.QtWidgets import QWidget

from ...core.image import Origin
from ...io.writers.by_suffix import usual_suffix, write_array
from ...jobs import Job
from ...jobs.remarks import first_of_each_channel, remarks
from ...jobs.running import Answer, JobRun
from ...large.boxes import Box
from ..inputs.forms import ParameterForm
from ..inputs.settings import JobSettings
from ..layers.answers import AnswerLayers
from ..layers.metadata import ORIGIN_KEY, Header
from ..layers.origins import origin_for
from ..layers.scene import is_present
from ..layers.source import Source
from ..parts.controls import button, in_a_row
from ..parts.dialogs import ask_image_path
from ..parts.docking import open_dock
from ..running.job_preview import JobPreview
from ..running.live_job import LiveJob
from ..running.preview import OFF, VISIBLE
from ..running.worker import Worker
from ..running.writing import write_in_background
from .run_widget import RunWidget


class _Done(NamedTuple):
    """The last run on a whole image."""

    settings: JobSettings
    origin: Origin
    answer: Answer
    shown: AnswerLayers


class JobWidget(RunWidget):
    """Its controls come from the dataclass of `job_type`."""

    job_type: ClassVar[type[Job]]
    preview: JobPreview

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer, all_channels=True)
        self.done: _Done | None = None
        self.writer: Worker | None = None
        self.form = ParameterForm(self.job_type, self.basic, self.advanced, self.picker.candidates)
        self.preview = JobPreview(self.viewer, self._refresh_preview, self.native)
        self.wipe_button = button("Compare", "Wipe between the image and the answer.", self.wipe)
        self.save_button = button("Save…", "Write all channels of the answer as TIFF or NIfTI.", self._ask_to_save)
        self.assemble(self.job_type.name, self.job_type.summary, [self.form], {"Noise curve": self.show_noise})
        for name, declared in self.form.declared.items():
            if declared.slider_end is not None:
                self.form.controls[name].changed.connect(self._on_slider)
        self.viewer.layers.events.removed.connect(self._on_layer_removed)
        self._set_done(None)

    def _button_rows(self) -> list[QWidget]:
        return [*super()._button_rows(), in_a_row(self.wipe_button, self.save_button)]

    def _fits(self, source: Source) -> bool:
        return True

    def settings(self) -> JobSettings:
        source, layout = self.picker.read()
        job = self.form.build(layout, source.unit(layout))
        return JobSettings(self.picker.layers(), source, layout, job, self.form.psf_layer)

    def _on_slider(self) -> None:
        """A slider is of no use without something to look at."""
        if self.preview.mode == OFF and not self.running and self.picker.image.value is not None:
            self.preview_mode.value = VISIBLE

    def _start_preview(self) -> bool:
        settings = self.settings()
        job_run = JobRun(settings.job, settings.source.data, settings.layout)
        region = self.preview.part_to_run(settings)
        if region is not None:
            work = partial(job_run.part, region, studies=self.preview.studies)
            self._start(settings, work, partial(self._show_preview, settings, region))
        return region is not None

    def _start_on_all(self) -> None:
        settings = self.settings()
        job_run = JobRun(settings.job, settings.source.data, settings.layout)
        self.preview_mode.value = OFF
        self._start(settings, job_run.whole, partial(self._show, settings))

    def _start(self, settings: JobSettings, work: Any, show: Any) -> None:
        run = LiveJob(self.viewer, settings.layers, work, show)
        self._follow(run)
        run.start()

    def _tell_findings(self, settings: JobSettings, answer: Answer) -> str:
        firsts = first_of_each_channel(answer.findings, settings.layout)
        noises = [found.noise for found in firsts if found.noise is not None]
        if noises:
            self.registry.note_noise(noises)
        return " ".join(remarks(answer.findings, settings.layout))

    def _show_preview(self, settings: JobSettings, region: Box, answer: Answer) -> str:
        self.preview.show(settings, region, answer.values)
        return self._tell_findings(settings, answer)

    def _show(self, settings: JobSettings, answer: Answer) -> str:
        job, source = settings.job, settings.source
        last = self.done
        replaces = last is not None and last.settings.layers == settings.layers and not self.keep.value
        shown = last.shown if last is not None and replaces else AnswerLayers(self.viewer)
        origin = origin_for(source, settings.layout)
        metadata = {ORIGIN_KEY: Header(origin, settings.layout.shape)}
        shown.show([answer.values], source, job.outcome, metadata, own_contrast=not job.keeps_range)
        below = settings.layers + ([] if last is None or replaces else last.shown.layers)
        if any(part.is_see_through for part in source.parts):
            for layer in below:
                layer.visible = False
        self.viewer.layers.selection = shown.layers
        self._set_done(_Done(settings, origin, answer, shown))
        return self._tell_findings(settings, answer) or "Done."

    def _set_done(self, done: _Done | None) -> None:
        self.done = done
        self.save_button.enabled = done is not None
        self.wipe_button.enabled = done is not None and is_present(self.viewer, done.settings.layers[0])

    def _on_layer_removed(self, _event: Any = None) -> None:
        """Let go of an answer whose layers have gone."""
        is_shown = self.done is not None and any(is_present(self.viewer, layer) for layer in self.done.shown.layers)
        self._set_done(self.done if is_shown else None)

    def wipe(self) -> None:
        if self.done is not None:
            self.preview_mode.value = OFF
            with self._explaining():
                open_dock(self.viewer, "Compare").wipe(self.done.settings.layers[0], self.done.shown.layers[0])

    def show_noise(self) -> None:
        open_dock(self.viewer, "Energies", at_bottom=True).show_noise_of_the_job()

    def _ask_to_save(self) -> None:
        if self.done is not None:
            name = f"{self.done.settings.source.parts[0].name} {self.job_type.outcome}"
            path = ask_image_path(self.native, name, usual_suffix(self.done.origin), self.done.settings.source.path)
            if path is not None:
                self.save(path)

    def save(self, path: Path) -> None:
        if self.done is not None:
            values, origin = self.done.answer.values, self.done.origin
            self.status.setText(f"Writing {path.name}…")
            self.writer = write_in_background(
                path, lambda _reporter: write_array(path, values, origin.axes, origin, overwrite=True), self._on_written
            )

    def _on_written(self, text: str) -> None:
        self.status.setText(text)

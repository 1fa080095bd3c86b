"""The widget of a job: with an image open, press Run."""

import contextlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from magicgui import widgets
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QWidget

from ...core.image import Origin
from ...io.writers.by_suffix import type_for, usual_suffix, write_array
from ...jobs import Deconvolve, Job
from ...large.large_job import write_job
from ...run.channels.channel import by_channel
from ...run.channels.job_run import Answer, JobRun, Studies
from ...run.channels.remarks import first_of_each_channel, remarks
from ...run.observer import Observer
from ...store.history import after
from ...studies.label_maps import warning_of_labels
from ...tiles.boxes import Box, intersection
from ..inputs.forms import ParameterForm
from ..inputs.settings import JobSettings
from ..layers.answers import AnswerLayers, bring_into_view, show_another
from ..layers.lineage.open_files import OpenFiles
from ..layers.lineage.staleness import note_made_from
from ..layers.metadata import BY_PRODUCT_KEY, ORIGIN_KEY, RESULT_KEY, ROOT_KEY, Header
from ..layers.origins import origin_for
from ..layers.psfs import add_psf_layers
from ..layers.scene import is_present
from ..layers.size_circles import SizeCircles
from ..layers.source import Source
from ..parts.controls import button, in_a_row, tooltip
from ..parts.dialogs import ask_image_path
from ..parts.docking import PLUGIN, open_dock
from ..running.live_run import LiveRun
from ..running.preview import OFF, VISIBLE
from ..running.preview_region import cropped
from ..running.warming_up import Rehearsal
from ..running.worker import Worker
from ..running.writing import write_in_background
from .preview_widget import PreviewWidget

_MOST_PREVIEWED = 2**21  # pixels, with the slices about the one on show that the job looks at


class _Done(NamedTuple):
    """The last run on a whole image."""

    settings: JobSettings
    origin: Origin
    answer: Answer
    shown: AnswerLayers


def _file_name(settings: JobSettings) -> str:
    return f"{settings.source.stem} {settings.job.outcome}"


def _origin_of_the_answer(settings: JobSettings) -> Origin:
    return after(origin_for(settings.source, settings.layout), settings.step)


def _metadata(settings: JobSettings, origin: Origin) -> dict[str, Any]:
    header = Header(origin, settings.layout.shape)
    return {ORIGIN_KEY: header, ROOT_KEY: settings.root, BY_PRODUCT_KEY: settings.job.gives_by_product}


def _answer_with_warnings(job_run: JobRun, observer: Observer) -> Answer:
    if warning := warning_of_labels(job_run):
        observer.warn(warning)
    return job_run.whole(observer)


class JobWidget(PreviewWidget):
    """Its controls come from the dataclass of `job_type`."""

    job_type: ClassVar[type[Job]]

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.done: _Done | None = None
        self.writer: Worker | None = None
        self.form = ParameterForm(self.job_type, self.basic, self.advanced, self.picker.candidates)
        self.preview_layers = AnswerLayers(self.viewer)
        #: A preview studies whole channels, so that its part looks as it will in the answer.
        self.studies: Studies = {}
        self.wipe_button = button("Compare", "Wipe between the image and the answer.", self.wipe)
        self.save_button = button(
            "Save…", "Write all channels of the answer to a file, with its steps.", self._ask_to_save
        )
        self.same_type = widgets.CheckBox(
            text="Save in the image's type",
            tooltip=tooltip("Round the answer to the type of the image that was opened, such as 16 bits."),
        )
        by_product = self.job_type.by_product_name
        self.by_product_button = button(
            f"Show {by_product}", f"Add the {by_product} as a layer, to check it.", self.add_by_product
        )
        self.by_product_layers = AnswerLayers(self.viewer)
        self.circles = SizeCircles(self.viewer)
        actions = {"Noise curve": self.show_noise} | (
            {"Show PSF": self.show_psf} if self.job_type is Deconvolve else {}
        )
        self.assemble(self.job_type.name, self.job_type.summary, [self.form], actions)
        for name, declared in self.form.declared.items():
            if declared.slider_end is not None:
                self.form.controls[name].changed.connect(self._on_slider)
            if declared.length:
                self.form.controls[name].changed.connect(self._draw_sizes)
        if lengths := [name for name, declared in self.form.declared.items() if declared.length]:
            QTimer.singleShot(0, self.form.controls[lengths[-1]].native.setFocus)
        self.viewer.layers.events.removed.connect(self._on_layer_removed)
        self._set_done(None)

    def _button_rows(self) -> list[QWidget]:
        by_product = [self.by_product_button] if self.job_type.by_product else []
        return [
            *super()._button_rows(),
            in_a_row(self.wipe_button, *by_product, self.save_button),
            self.same_type.native,
        ]

    def _takes_series(self) -> bool:
        return self.job_type.takes_series

    def _fits(self, source: Source) -> bool:
        return True

    def _rehearsal(self) -> Rehearsal:
        job = self.job_type()
        return lambda image, layout, observer: JobRun(job, image, layout).whole(observer)

    def settings(self) -> JobSettings:
        source, layout = self.picker.read()
        typed = self.form.build(source, layout)
        job = typed.completed(origin_for(source, layout), layout)
        return JobSettings(self.picker.layers(), source, layout, job, self.form.chosen_layers, typed)

    def _on_source(self) -> None:
        super()._on_source()
        with contextlib.suppress(ValueError, TypeError):  # pressing Run will say why
            source, layout = self.picker.read()
            self.form.propose(self.job_type().completed(origin_for(source, layout), layout))

    def _draw_sizes(self) -> None:
        """Only for typing: a remembered size must not add a layer while napari is changing its list."""
        if self._is_restoring:
            QTimer.singleShot(0, self.circles.remove)
            return
        with contextlib.suppress(ValueError, TypeError):
            self.circles.show(self.picker.source(), self.form.typed_lengths())

    def _close(self) -> None:
        super()._close()
        self.circles.remove()

    def _on_slider(self) -> None:
        """A slider is of no use without something to look at."""
        is_moved_by_hand = not self._is_restoring and self.picker.image.value is not None
        if is_moved_by_hand and self.preview.mode == OFF and not self.running:
            self.preview_mode.value = VISIBLE

    def _start_preview(self) -> bool:
        settings = self.settings()
        job_run = JobRun(settings.job, settings.source.data, settings.layout)
        source, layout = settings.source, settings.layout
        on_show = self.preview.region(source, layout, slab=0, most_pixels=source.data.size)
        halo = settings.job.halo(by_channel(layout))
        frames = 1 if layout.series_axis is None else min(layout.shape[layout.series_axis], 2 * halo[0] + 1)
        with_context = self.preview.region(
            source, layout, halo[-1] if frames > 1 else min(halo), _MOST_PREVIEWED // frames
        )
        region = intersection(on_show, with_context)
        if is_new := self.preview.wants(settings, settings.job, region):
            work = partial(job_run.part, region, studies=self.studies)
            self._start(settings, work, partial(self._show_preview, settings, region))
        return is_new

    def _clear_preview(self) -> None:
        self.preview_layers.remove()
        self.studies = {}

    def _start_on_all(self) -> None:
        settings = self.settings()
        job_run = JobRun(settings.job, settings.source.data, settings.layout)
        self.preview_mode.value = OFF
        self.circles.remove()
        if job_run.fits_in_memory():
            self._start(settings, partial(_answer_with_warnings, job_run), partial(self._show, settings))
        else:
            self._start_on_disk(settings, job_run)

    def _start_on_disk(self, settings: JobSettings, job_run: JobRun) -> None:
        source = settings.source
        title = "The answer will not fit in memory: choose where to write it"
        path = ask_image_path(self.native, _file_name(settings), ".ome.zarr", source.path, title)
        if path is None:
            raise MemoryError("The answer will not fit in memory. Press Run and choose where to write it.")
        OpenFiles(self.viewer).check(path)
        work = partial(
            write_job, job_run, _origin_of_the_answer(settings), path, overwrite=True, dtype=self._dtype(path, settings)
        )
        self._start(settings, work, partial(self._open, settings, path))

    def _open(self, settings: JobSettings, path: Path, written: Answer) -> str:
        self.viewer.open(path, plugin=PLUGIN)
        self._set_done(None)
        return f"Wrote {path.name}. {self._tell_findings(settings, written)}"

    def add_by_product(self) -> None:
        if self.done is not None and not self.running:
            settings = self.done.settings
            job, typed = (replace(one, **{self.job_type.by_product: True}) for one in (settings.job, settings.typed))
            with self._explaining():
                work = JobRun(job, settings.source.data, settings.layout).whole
                self._start(settings, work, partial(self._show_by_product, replace(settings, job=job, typed=typed)))

    def _show_by_product(self, settings: JobSettings, answer: Answer) -> str:
        job, source = settings.job, settings.source
        metadata = _metadata(settings, _origin_of_the_answer(settings))
        self.by_product_layers.show([answer.values], source, job.outcome, metadata, own_contrast=not job.keeps_range)
        self.by_product_layers.cover_what_is_below()
        return f"The {job.outcome} is on top. Hide it to see the answer again."

    def _start(self, settings: JobSettings, work: Any, show: Any) -> None:
        run = LiveRun(self.viewer, settings.layers, show)
        self._follow(run)
        run.start(work)

    def _tell_findings(self, settings: JobSettings, answer: Answer) -> str:
        firsts = first_of_each_channel(answer.findings, settings.layout)
        noises = [found.noise for found in firsts if found.noise is not None]
        if noises:
            self.registry.note_noise(noises)
        warnings = dict.fromkeys(found.warning for found in answer.findings.values() if found.warning)
        return " ".join([*remarks(answer.findings, settings.layout), *(f"Note: {text}." for text in warnings)])

    def _show_preview(self, settings: JobSettings, region: Box, answer: Answer) -> str:
        job, source = settings.job, cropped(settings.source, region)
        name = f"{job.outcome} preview"
        self.preview_layers.show([answer.values], source, name, {RESULT_KEY: None}, own_contrast=not job.keeps_range)
        self.preview_layers.cover_what_is_below()
        return self._tell_findings(settings, answer)

    def _show(self, settings: JobSettings, answer: Answer) -> str:
        job, source = settings.job, settings.source
        last = self.done
        replaces = last is not None and last.settings.layers == settings.layers and not self.keep.value
        shown = last.shown if last is not None and replaces else AnswerLayers(self.viewer)
        origin = _origin_of_the_answer(settings)
        shown.show([answer.values], source, job.outcome, _metadata(settings, origin), own_contrast=not job.keeps_range)
        note_made_from(shown.layers, settings.layers)
        self.by_product_layers.remove()
        for layer, source_layer, part in zip(shown.layers, settings.layers, source.parts, strict=True):
            bring_into_view(self.viewer, layer, source_layer, see_through=part.is_see_through)
        self.viewer.layers.selection = shown.layers
        self._set_done(_Done(settings, origin, answer, shown))
        return self._tell_findings(settings, answer) or "Done."

    def _set_done(self, done: _Done | None) -> None:
        self.done = done
        self.save_button.enabled = self.by_product_button.enabled = done is not None
        self.wipe_button.enabled = done is not None and is_present(self.viewer, done.settings.layers[0])

    def _on_layer_removed(self, event: Any) -> None:
        """Let go of an answer whose layers have gone."""
        show_another(self.viewer, event.value)
        is_shown = self.done is not None and any(is_present(self.viewer, layer) for layer in self.done.shown.layers)
        self._set_done(self.done if is_shown else None)

    def wipe(self) -> None:
        if self.done is not None:
            self.preview_mode.value = OFF
            with self._explaining():
                open_dock(self.viewer, "Compare").wipe(self.done.settings.layers, self.done.shown.layers)

    def show_noise(self) -> None:
        open_dock(self.viewer, "Energies").show_noise_of_the_job()

    def show_psf(self) -> None:
        """Add the PSF of the settings on show, centred on the middle of the image."""
        with self._explaining():
            settings = self.settings()
            assert isinstance(settings.job, Deconvolve)
            settings.job.check(settings.layout)
            add_psf_layers(self.viewer, settings.job.psfs(settings.layout), settings.source, settings.layout)

    def _ask_to_save(self) -> None:
        if self.done is not None:
            settings = self.done.settings
            path = ask_image_path(
                self.native, _file_name(settings), usual_suffix(self.done.origin), settings.source.path
            )
            if path is not None:
                self.save(path)

    def _dtype(self, path: Path, settings: JobSettings) -> Any:
        return type_for(path, "same" if self.same_type.value else None, settings.root.dtype)

    def save(self, path: Path) -> None:
        if self.done is not None:
            with self._explaining():
                values, origin, dtype = self.done.answer.values, self.done.origin, self._dtype(path, self.done.settings)
                write = partial(write_array, path, values, origin.axes, origin, overwrite=True, dtype=dtype)
                self.status.setText(f"Writing {path.name}…")
                self.writer = write_in_background(self.viewer, path, lambda _reporter: write(), self._on_written)

    def _on_written(self, text: str) -> None:
        self.status.setText(text)

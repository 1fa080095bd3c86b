"""Trying a job on part of a source. It studies whole channels, so the part looks as it will in the answer."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QObject

from ...jobs.running import Studies
from ...large.boxes import Box, intersection
from ..inputs.settings import JobSettings
from ..layers.answers import AnswerLayers
from ..layers.metadata import RESULT_KEY
from .preview import Preview
from .preview_region import cropped

_MOST_PIXELS = 2**21  # with the slices about the one on show that the job looks at


class JobPreview(Preview):
    def __init__(self, viewer: Any, refresh: Callable[[], None], owner: QObject) -> None:
        super().__init__(viewer, refresh, owner)
        self.shown = AnswerLayers(viewer)
        self.studies: Studies = {}
        self._subject: Any = None

    def clear(self) -> None:
        self.shown.remove()
        self.studies = {}

    def part_to_run(self, settings: JobSettings) -> Box | None:
        """Return the region, or None if it and the settings are those of the last time."""
        source, layout = settings.source, settings.layout
        subject = [(id(layer), id(layer.data)) for layer in settings.layers], layout
        if subject != self._subject:
            self._subject = subject
            self.clear()
        on_show = self.region(source, layout, slab=0, most_pixels=source.data.size)
        with_context = self.region(source, layout, min(settings.job.halo(layout)), _MOST_PIXELS)
        region = intersection(on_show, with_context)
        request = subject, settings.job, region
        if request == self._last_request:
            return None
        self._last_request = request
        return region

    def show(self, settings: JobSettings, region: Box, values: Any) -> None:
        job = settings.job
        source = cropped(settings.source, region)
        name = f"{job.outcome} preview"
        self.shown.show([values], source, name, {RESULT_KEY: None}, own_contrast=not job.keeps_range)
        self.shown.cover_what_is_below()

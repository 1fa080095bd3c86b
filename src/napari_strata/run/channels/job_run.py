"""Running a job in memory: on a whole image, or on the region of a preview."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...core import intake, memory
from ...core.layout import FrameIndex, Layout
from ...core.report import ConvergenceWarning
from ...engine.control import Monitor, Stage
from ...engine.threads import parallel_map
from ...tiles.boxes import Box, relative, shape_of, whole_box
from ...tiles.planning import checked_sides, plan_tiles
from ..observer import NO_FINITE_PIXEL, Observer
from ..shares import Shares
from .automatic_size import automatic_size
from .channel import Channel, by_channel, channels_of
from .job import Findings, Job
from .staged_tiles import staged_tiles

_log = logging.getLogger("napari_strata")

#: Keeps findings from one preview to the next, by job and channel. None stands for the image as a whole.
Studies = dict[tuple[Job, FrameIndex | None], Findings]


class Answer(NamedTuple):
    #: None if they have been written to a file.
    values: Any
    #: By the index of the frame and channel.
    findings: dict[FrameIndex, Findings]
    converged: bool


def answer_fits_in_memory(layout: Layout, dtype: np.dtype) -> bool:
    """Tell whether there is room for the answer, and as much again to work in."""
    return bool(2 * np.prod(layout.shape, dtype=float) * dtype.itemsize <= memory.available_bytes())


def warn_unconverged(observer: Observer, job: Job) -> None:
    observer.warn(
        f"{job.title}: a level ran out of iterations before it reached its accuracy, so look closely at the answer.",
        ConvergenceWarning,
    )


def report_findings(observer: Observer, job: Job, findings: Sequence[Findings]) -> None:
    """Log what was found, and give each warning once, however many channels and frames it is for."""
    for found in findings:
        _log.info("%s: %s", job.title, found.remark)
    for warning, count in Counter(found.warning for found in findings if found.warning).items():
        where = f"in {count} of {len(findings)} channels or frames, " if count < len(findings) else ""
        observer.warn(f"{job.title}: {where}{warning}.")


@dataclass(frozen=True, eq=False)
class JobRun:
    """A job for one image. Whatever is wrong with its parameters is refused on construction."""

    job: Job
    image: Any
    layout: Layout
    #: What to tell the user of a size that was taken from the image.
    size_remark: str = ""

    def __post_init__(self) -> None:
        self.job.check(self.layout)

    @property
    def dtype(self) -> np.dtype:
        return intake.result_dtype(self.image)

    def channels(self) -> list[Channel]:
        return channels_of(self.image, self.layout)

    def with_size(self, monitor: Monitor, studies: Studies) -> "JobRun":
        """Return the run with the size that its job lacks, taken from the image."""
        key = self.job.as_studied(self.layout), None
        if key not in studies:
            studies[key] = automatic_size(self.channels(), getattr(self.job, "objects", None), monitor)
        return replace(self, job=self.job.with_size(studies[key].details), size_remark=studies[key].remark)

    def to_tell(self, findings: Findings, tallies: Sequence[Sequence[float]]) -> Findings:
        """Return what the user is to hear of a channel, whose pieces have these tallies."""
        findings = self.job.concluded(findings, np.sum(tallies, axis=0).tolist())
        return findings._replace(details=None, remark="; ".join(filter(None, [findings.remark, self.size_remark])))

    def fits_in_memory(self) -> bool:
        return answer_fits_in_memory(self.layout, self.dtype)

    def whole(self, observer: Observer, tile: Any = None) -> Answer:
        if not self.fits_in_memory():
            needed = memory.readable(2 * np.prod(self.layout.shape, dtype=float) * self.dtype.itemsize)
            raise MemoryError(
                f"An image of shape {self.layout.shape} needs {needed} of memory, and "
                f"{memory.readable(memory.available_bytes())} is free. process_large writes it to a file, in pieces."
            )
        return self.part(whole_box(self.layout.shape), observer, {}, tile)

    def part(self, region: Box, observer: Observer, studies: Studies, tile: Any = None) -> Answer:
        """Return a region of the answer, as the whole image would have it."""
        if self.job.lacks_a_size:
            return self.with_size(observer, studies).part(region, observer, studies, tile)
        job, layout = self.job, by_channel(self.layout)
        values = np.empty(shape_of(region), self.dtype)
        wanted, halo = layout.box_of(region), job.halo(layout)
        room = memory.usable_bytes(beside=values.nbytes)
        tiling = plan_tiles(layout.grid, job.needs(halo, self.dtype), room, checked_sides(tile, layout))
        channels = [channel for channel in self.channels() if _lies_in(channel, region)]
        shares = Shares(observer, len(channels))
        studied, told = job.as_studied(layout), {}

        def work_on(channel: Channel) -> bool:
            monitor = shares.part()
            monitor.check()
            if (studied, channel.index) not in studies:
                studies[studied, channel.index] = job.study(channel, Stage(monitor, 0, job.study_share))
            findings = studies[studied, channel.index]
            converged, tallies = True, []
            for part in staged_tiles(tiling, halo, Stage(monitor, job.study_share, 1), wanted):
                piece = channel.read(part.with_halo)
                treated = job.treat(piece, findings, part.monitor)
                place = relative(layout.region(channel.index, part.box), to=region)
                layout.arranged(values[place], part.box)[0] = treated.answer_on(piece)[part.inside]
                converged &= treated.converged
                tallies.append(treated.tally)
            told[channel.index] = self.to_tell(findings, tallies)
            return converged

        if job.goes_side_by_side(layout.grid, room):
            converged = all(parallel_map(work_on, channels))
        else:
            converged = all([work_on(channel) for channel in channels])  # noqa: C419  # every channel must be done
        if values.size == np.prod(layout.shape) and np.isnan(values).all():
            raise ValueError(NO_FINITE_PIXEL)
        if not converged:
            warn_unconverged(observer, job)
        findings = {channel.index: told[channel.index] for channel in channels}
        report_findings(observer, job, list(findings.values()))
        return Answer(values, findings, converged)


def _lies_in(channel: Channel, region: Box) -> bool:
    places = zip(channel.layout.batch_axes, channel.index, strict=True)
    return all(region[axis].start <= place < region[axis].stop for axis, place in places)

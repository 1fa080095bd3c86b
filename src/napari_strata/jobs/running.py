"""Running a job in memory: on a whole image, or on the region of a preview."""

import threading
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..core import intake, memory
from ..core.layout import FrameIndex, Layout
from ..core.parameters import parameters_of
from ..core.report import ConvergenceWarning
from ..engine.control import Relay, Stage
from ..engine.threads import parallel_map
from ..large.boxes import Box, intersection, relative, shape_of, whole_box
from ..large.tiling import Tiling
from ..run.observer import NO_FINITE_PIXEL, Observer
from .base import Findings, Job
from .channel import Channel, by_channel, region_of
from .tiles import USABLE_SHARE, job_tiling, piece_bytes

_SMALL_PIECE = 2**17  # up to this size, a thread takes whole channels, at the cost of its own workspace

#: Keeps findings from one preview to the next, by job and channel.
Studies = dict[tuple[Job, FrameIndex], Findings]


class Answer(NamedTuple):
    values: np.ndarray
    #: By the index of the frame and channel.
    findings: dict[FrameIndex, Findings]
    converged: bool


def warn_unconverged(observer: Observer, job: Job) -> None:
    observer.warn(
        f"{job.title}: a level ran out of iterations before it reached its accuracy, so look closely at the answer.",
        ConvergenceWarning,
    )


class _Shares:
    """Adds up the progress of channels that are worked on side by side."""

    def __init__(self, observer: Observer, count: int) -> None:
        self._observer = observer
        self._count = count
        self._total = 0.0
        self._lock = threading.Lock()

    def add(self, share: float) -> None:
        with self._lock:
            self._total += share
            self._observer.reached(self._total / self._count)


class _ChannelMonitor(Relay):
    def __init__(self, observer: Observer, shares: _Shares) -> None:
        super().__init__(observer, energies=False, sketches=False)
        self._shares = shares
        self._done = 0.0

    def reached(self, share: float) -> None:
        self._shares.add(max(share - self._done, 0))
        self._done = max(share, self._done)


def _as_studied(job: Job) -> Job:
    """Return the job with the parameters that its study does not use at their defaults."""
    declared = parameters_of(job)
    return replace(job, **{name: declared[name].default for name in job.after_study})


@dataclass(frozen=True, eq=False)
class JobRun:
    """A job for one image. Whatever is wrong with its parameters is refused on construction."""

    job: Job
    image: Any
    layout: Layout

    def __post_init__(self) -> None:
        self.job.check(self.layout)

    @property
    def dtype(self) -> np.dtype:
        return intake.result_dtype(self.image)

    def channels(self) -> list[Channel]:
        return [Channel(self.image, self.layout, index) for index in by_channel(self.layout).frame_indices()]

    def fits_in_memory(self) -> bool:
        """Tell whether there is room for the answer, and as much again to work in."""
        return 2 * np.prod(self.layout.shape, dtype=float) * self.dtype.itemsize <= memory.available_bytes()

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
        job, layout = self.job, by_channel(self.layout)
        values = np.empty(shape_of(region), self.dtype)
        wanted = (*(region[axis] for axis in layout.grid_axes), slice(0, 1))[: layout.grid.ndim]
        room = USABLE_SHARE * (memory.available_bytes() - values.nbytes)
        tiling = job_tiling(job, layout, self.dtype, room, tile)
        boxes = [intersection(tiling.box(place), wanted) for place in tiling.tiles(wanted)]
        channels = [channel for channel in self.channels() if _lies_in(channel, region)]
        shares = _Shares(observer, len(channels))
        studied = _as_studied(job)
        halo = job.halo(layout)

        def work_on(channel: Channel) -> bool:
            monitor = _ChannelMonitor(observer, shares)
            monitor.check()
            if (studied, channel.index) not in studies:
                studies[studied, channel.index] = job.study(channel, Stage(monitor, 0, job.study_share))
            findings = studies[studied, channel.index]
            ends = np.linspace(job.study_share, 1, len(boxes) + 1).tolist()
            converged = True
            for box, start, end in zip(boxes, ends, ends[1:], strict=False):
                monitor.reached(start)
                piece = channel.read(tiling.grown(box, halo))
                treated = job.treat(piece, findings, Stage(monitor, start, end))
                place = relative(region_of(layout, channel.index, box), to=region)
                layout.arranged(values[place], box)[0] = treated.values[relative(box, to=piece.box)]
                converged &= treated.converged
            monitor.reached(1)
            return converged

        if _goes_side_by_side(job, tiling, self.dtype, room):
            converged = all(parallel_map(work_on, channels))
        else:
            converged = all([work_on(channel) for channel in channels])  # noqa: C419  # every channel must be done
        if values.size == np.prod(layout.shape) and np.isnan(values).all():
            raise ValueError(NO_FINITE_PIXEL)
        if not converged:
            warn_unconverged(observer, job)
        findings = {channel.index: studies[studied, channel.index]._replace(details=None) for channel in channels}
        return Answer(values, findings, converged)


def _goes_side_by_side(job: Job, tiling: Tiling, dtype: np.dtype, room: float) -> bool:
    return tiling.grid.size <= _SMALL_PIECE and 8 * piece_bytes(job, tiling.grid.shape, dtype) < room


def _lies_in(channel: Channel, region: Box) -> bool:
    places = zip(channel.layout.batch_axes, channel.index, strict=True)
    return all(region[axis].start <= place < region[axis].stop for axis, place in places)

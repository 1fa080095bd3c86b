"""A job that goes channel by channel, or tile by tile, into a file."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..core import atomic, memory
from ..core.image import Origin
from ..core.layout import Layout
from ..core.lazy_array import LazyArray, Region
from ..engine.control import Monitor, Stage
from ..io.writers.by_suffix import checked_file_target, checked_format, write_beside
from ..run.channels.channel import Channel, by_channel, pixels_to_sample
from ..run.channels.job import Findings, Job
from ..run.channels.job_run import Answer, JobRun, report_findings, warn_unconverged
from ..run.observer import NO_FINITE_PIXEL, Observer
from ..tiles.boxes import Box, relative, shape_of
from ..tiles.planning import checked_sides, plan_tiles
from ..tiles.tiling import Tiling
from . import tasks
from .answer_files import digest_of, stamp_of
from .disk_run import DiskRun, unfinished_path
from .keys import Key, all_keys, frame_of, key_of, tile_of
from .scratch import Scratch

_WRITING_SHARE = 0.1  # of the time
_COPIES_ON_DISK = 2  # the tiles, and the file that is made of them
#: The names of the working arrays with their notes, and of the note on the whole run.
_ANSWER, _SETTINGS = "answer", "settings"


@dataclass(frozen=True)
class _Held:
    """The block that a task has been given, sliced as the image would be."""

    block: Any
    region: Box

    @property
    def dtype(self) -> np.dtype:
        return self.block.dtype

    def __getitem__(self, region: Box) -> Any:
        return self.block[relative(region, to=self.region)]


@dataclass(frozen=True, eq=False)
class _Tiles:
    """What a worker needs to know."""

    job: Job
    layout: Layout
    tiling: Tiling
    halo: tuple[int, ...]
    scratch: Scratch
    #: Those of the channel in hand. Without them, a task has a whole channel, and studies it itself.
    findings: Findings | None = None
    is_padded: bool | None = None

    def region_read(self, key: Key) -> Box:
        layout = by_channel(self.layout)
        with_halo = self.tiling.grown(self.tiling.box(tile_of(key)), self.halo)
        return layout.region(layout.frame_index(frame_of(key)), with_halo)

    def treat(self, key: Key, monitor: Monitor, block: Any) -> dict[str, Any]:
        block = np.asanyarray(block)
        index = by_channel(self.layout).frame_index(frame_of(key))
        channel = Channel(_Held(block, self.region_read(key)), self.layout, index, known_padded=self.is_padded)
        box = self.tiling.box(tile_of(key))
        piece = channel.read(self.tiling.grown(box, self.halo))
        findings = self.findings or self.job.study(channel, monitor)
        treated = self.job.treat(piece, findings, monitor)
        values = treated.answer_on(piece)[relative(box, to=piece.box)].astype(np.float32)
        self.scratch.put(_ANSWER, key, values[None])
        return {
            "digest": tasks.digest(key, monitor, block),
            "converged": treated.converged,
            "has values": bool(np.isfinite(values).any()),
            "tally": list(treated.tally),
            "warning": "" if self.findings else self.job.concluded(findings, list(treated.tally)).warning,
        }


class _Counter(Observer):
    """Turns the tasks that the scheduler starts into the share of a stage that is done."""

    def __init__(self, stage: Monitor) -> None:
        self._stage = stage

    def check(self) -> None:
        self._stage.check()

    def started(self, level: int, part: int, parts: int) -> None:
        self._stage.reached(part / parts)


class _LargeJob(DiskRun[Answer]):
    """Its working folder lies beside the file. An unfinished run of other settings or input is thrown away."""

    def __init__(
        self,
        run: JobRun,
        origin: Origin,
        target: Path,
        observer: Observer,
        stamp: str,
        dtype: Any,
        *,
        overwrite: bool,
        **where: Any,
    ) -> None:
        self._run, self._origin, self._stamp, self._dtype = run, origin, stamp, dtype
        self._overwrite = overwrite
        self._layout = by_channel(run.layout)
        self._needs = run.job.needs(run.job.halo(self._layout), run.dtype)
        self._scratch = Scratch(unfinished_path(target))
        if self._scratch.folder.exists() and not self._saved_settings():
            raise FileExistsError(f"{self._scratch.folder} is in the way of the working files. Choose another name.")
        super().__init__(target, self._scratch.folder, observer, **where)

    def _saved_settings(self) -> dict[str, Any]:
        note = self._scratch.find_note(_SETTINGS, (0,))
        return {} if note is None else dict(note.value)

    @cached_property
    def _identity(self) -> str:
        return stamp_of(self._run.job.name, self._origin, self._run.layout, digest_of(self._run.job))

    @cached_property
    def _tiles(self) -> _Tiles:
        return _Tiles(self._run.job, self._run.layout, self.tiling, tuple(self._needs.halos), self._scratch)

    def _block(self, key: Key) -> Any:
        return self._run.image[self._tiles.region_read(key)]

    def _plan_tiles(self, tile: Any, room: float) -> Tiling:
        return plan_tiles(self._layout.grid, self._needs, room, checked_sides(tile, self._layout))

    def _task_bytes(self) -> int:
        return self._needs.bytes_for(self.tiling)

    def _check_disk(self) -> None:
        needed = _COPIES_ON_DISK * memory.FLOAT32_BYTES * math.prod(self._layout.shape)
        memory.check_disk(self.target, needed, f"Writing {self.target.name}")

    def _sides_of_the_same_run(self) -> tuple[int, ...] | None:
        saved = self._saved_settings()
        return tuple(saved["tile"]) if saved.get("run") == self._identity else None

    def _describe(self, folder: Path) -> None:
        settings = {"run": self._identity, "tile": self.tiling.sides, "sampled pixels": pixels_to_sample()}
        Scratch(folder).write_note(_SETTINGS, (0,), settings)

    def _has_same_input(self) -> bool:
        return self._digests_match(self._scratch, _ANSWER, all_keys(self._layout.frame_count, self.tiling), self._block)

    def _treat(self, keys: list[Key], tiles: _Tiles, stage: Monitor) -> list[dict[str, Any]]:
        work = tiles.treat
        return self.scheduler.watched_by(_Counter(stage)).map(
            self._scratch, _ANSWER, work, keys, level=0, data=self._block
        )

    def _treat_all(self) -> tuple[dict[Any, Findings], list[dict[str, Any]]]:
        """Return the findings of each channel, and the note of each task."""
        # A resumed run must study the same sample, or its tiles would not match the earlier ones.
        sampled = self._saved_settings()["sampled pixels"]
        channels = [replace(channel, most_sampled=sampled) for channel in self._run.channels()]
        first_frames = {channel.number: frame for frame, channel in reversed(list(enumerate(channels)))}.values()
        # Frames that fit are studied by their tasks, side by side. The first is reported on, so it is studied here.
        studied_here = sorted(first_frames) if self.tiling.is_whole else range(len(channels))
        ends = np.arange(len(studied_here) + 1) / len(channels) * (1 - _WRITING_SHARE)
        findings, notes = {channel.index: Findings() for channel in channels}, []
        for frame, (start, end) in zip(studied_here, itertools.pairwise(ends.tolist()), strict=True):
            found = self._run.job.study(channels[frame], Stage(self.observer, start, start))
            keys = [key_of(frame, tile) for tile in self.tiling.tiles()]
            tiles = replace(self._tiles, findings=found, is_padded=channels[frame].is_padded)
            own_notes = self._treat(keys, tiles, Stage(self.observer, start, end))
            findings[channels[frame].index] = self._run.to_tell(found, [note["tally"] for note in own_notes])
            notes += own_notes
        others = [key for key in all_keys(len(channels), self.tiling) if frame_of(key) not in studied_here]
        other_notes = self._treat(others, self._tiles, Stage(self.observer, ends[-1], 1 - _WRITING_SHARE))
        for key, note in zip(others, other_notes, strict=True):
            findings[channels[frame_of(key)].index] = Findings(warning=note["warning"])
        return findings, notes + other_notes

    def _joined_tiles(self, monitor: Monitor) -> LazyArray:
        """Return the answer. Reading it counts as progress, and can be cancelled."""
        layout, values_read = self._layout, 0

        def compute(key: Region) -> np.ndarray:
            nonlocal values_read
            monitor.check()
            region = [part if isinstance(part, slice) else slice(part, part + 1) for part in key]
            region = [slice(*part.indices(size)[:2]) for part, size in zip(region, layout.shape, strict=True)]
            box, block = layout.box_of(region), np.empty(shape_of(tuple(region)), np.float32)
            for index in itertools.product(
                *(range(region[axis].start, region[axis].stop) for axis in layout.batch_axes)
            ):
                frame = self._scratch.gather(_ANSWER, layout.frame_number(index), self.tiling, box)
                layout.arranged(block[relative(layout.region(index, box), to=tuple(region))], box)[...] = frame
            values_read += block.size
            monitor.reached(min(values_read / math.prod(layout.shape), 1))
            return block[tuple(slice(None, None, part.step) if isinstance(part, slice) else 0 for part in key)]

        return LazyArray(layout.shape, np.float32, compute)

    def _finish(self, hidden_folder: Path) -> Answer:
        findings, notes = self._treat_all()
        if not any(note["has values"] for note in notes):
            self._scratch.drop_all()
            raise ValueError(NO_FINITE_PIXEL)
        file, answer = hidden_folder / self.target.name, self._joined_tiles(Stage(self.observer, 1 - _WRITING_SHARE, 1))
        described = self._origin.axes, self._origin, self._stamp
        for warning in write_beside(
            file, self.target, answer, *described, dtype=self._dtype, overwrite=self._overwrite
        ):
            self.observer.warn(warning)
        atomic.swap_in(file, self.target)
        self._scratch.drop_all()
        converged = all(note["converged"] for note in notes)
        if not converged:
            warn_unconverged(self.observer, self._run.job)
        report_findings(self.observer, self._run.job, list(findings.values()))
        return Answer(None, findings, converged)


def holds_unfinished_job(path: Path) -> bool:
    return Scratch(unfinished_path(path)).find_note(_SETTINGS, (0,)) is not None


def write_job(
    run: JobRun,
    origin: Origin,
    path: str | PathLike[str],
    observer: Observer,
    *,
    tile: Any = None,
    client: Any = None,
    overwrite: bool = False,
    stamp: str = "",
    dtype: Any = None,
) -> Answer:
    """Write the answer into a file, or go on with doing so. What is returned has no values."""
    target = checked_file_target(path, overwrite=overwrite)
    if not checked_format(target).in_pieces and not run.fits_in_memory():
        raise MemoryError(f"{target.name} would have to fit in memory. End the name in .ome.zarr or .tif.")
    if run.job.lacks_a_size:
        run = run.with_size(observer, {})
    return _LargeJob(
        run, origin, target, observer, stamp, dtype, overwrite=overwrite, tile=tile, client=client
    ).result()

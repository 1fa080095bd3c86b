"""`decompose_large`: the ladder of scales over a store, which keeps what is finished."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from ..api import checked_model, read_arguments
from ..core import atomic, intake, memory
from ..core.image import Origin
from ..core.layout import Layout
from ..core.options import Options
from ..engine.control import MAX_ITERATIONS
from ..models import Model
from ..results.decomposition import Decomposition
from ..run.frames import Outcome, Survey
from ..run.ladder import Ladder, check_run, most_levels
from ..run.observer import Observer
from ..run.progress import TYPICAL_LEVELS
from ..store.record import Record, root_attributes
from ..store.saving import checked_store_target, load
from .planning import check_disk, task_bytes, tiling_for
from .scheduler import Key, Runner
from .tasks import Job, outcome_from, reduce_region
from .tiles import Tiled

_TILED = "That is the gap of the whole frame, put together from tiles; larger tiles lower it."


def _room(client: Any) -> float:
    """Return the memory that one task may take."""
    workers = client.scheduler_info()["workers"].values() if client is not None else ()
    limits = [worker["memory_limit"] / worker["nthreads"] for worker in workers if worker["memory_limit"]]
    return 0.8 * min(limits, default=memory.available_bytes())


class LargeRun:
    """Whatever can be refused without reading the pixels is refused on construction."""

    def __init__(
        self, image: Any, path: str | PathLike[str], model: Model, options: Options, layout: Layout, origin: Origin,
        tile: Any = None, client: Any = None, overwrite: bool = False, observer: Observer | None = None,
    ) -> None:  # fmt: skip
        check_run(model, options, layout)
        self.image, self.overwrite, self.observer = image, overwrite, observer or Observer()
        self.most_levels, self.target = most_levels(model, options), checked_store_target(path, overwrite=True)
        record, saved = Record(model, options, layout, origin, intake.result_dtype(image)), root_attributes(self.target)
        if saved and saved.get("complete") and not overwrite:
            raise FileExistsError(
                f"{path} holds a finished result. Load it, choose another name, or ask to overwrite it."
            )
        # A finished result stays until its successor is whole.
        folder = (
            self.target.with_name(f"{self.target.name}.unfinished") if saved and saved.get("complete") else self.target
        )
        earlier = root_attributes(checked_store_target(folder, overwrite=True))
        tiling = tiling_for(record, tile, room := _room(client))
        if (
            earlier
            and tile is None
            and len(earlier.get("tile", ())) == layout.grid.ndim
            and Record.read(folder).layout == layout
        ):
            tiling = replace(tiling, sides=tuple(earlier["tile"]))  # the free memory may have changed since
        self.job = Job(folder, record, tiling)
        self.tiled = Tiled(self.job) if tiling.sides != layout.grid.shape else None
        self.runner = Runner(client, self.observer, int(room // task_bytes(record, tiling)))
        self.resuming = earlier is not None and self._same_settings(earlier)
        if not self.resuming:
            check_disk(folder, record, tiling, options.levels or min(TYPICAL_LEVELS, self.most_levels), started=False)

    def _refuse_or_restart(self, cause: str) -> bool:
        if not self.overwrite:
            raise ValueError(f"{self.job.path} is an unfinished run {cause}. Repeat that run, or ask to overwrite it.")
        return False

    def _same_settings(self, earlier: dict[str, Any]) -> bool:
        saved, record = Record.read(self.job.path), self.job.record
        same = all(getattr(saved, name) == getattr(record, name) for name in ("model", "options", "layout", "dtype"))
        return (same and tuple(earlier.get("tile", ())) == self.job.tiling.sides) or self._refuse_or_restart(
            "with other options"
        )

    def _block(self, key: Key) -> Any:
        return self.image[self.job.region(key)]

    def _same_input(self) -> bool:
        job = self.job
        read = {key: found[0]["digest"] for key in job.keys if (found := job.scratch.noted("read", key))}
        digests = self.runner.map(None, "digest", job.digest, list(read), data=self._block)
        return digests == list(read.values()) or self._refuse_or_restart("on other input")

    def _describe(self, ladder: Ladder | None = None, complete: bool = False) -> None:
        record = (
            replace(self.job.record, reports=tuple(ladder.reports), noise=ladder.noise) if ladder else self.job.record
        )
        record.write(self.job.path, complete=complete, **({} if complete else {"tile": self.job.tiling.sides}))

    def _surveys(self) -> list[Survey]:
        job = self.job
        readings = self.runner.map(job.scratch, "read", job.read, job.keys, data=self._block)
        if holes := sum(reading["holes"] for reading in readings):
            self.observer.found_holes(holes, int(np.prod(job.record.layout.shape)))
        if any(reading["rounded"] for reading in readings):
            self.observer.warn(intake.LOST_PRECISION)
        if self.tiled:
            return self.tiled.surveys(self.runner, readings)
        surveys = [Survey(**found) for found in self.runner.map(job.scratch, "surveyed", job.survey, job.keys)]
        for remark in sorted({survey.remark for survey in surveys if survey.remark}):
            self.observer.warn(remark)
        return surveys

    def _outcomes(self, ladder: Ladder) -> list[Outcome]:
        job, level = self.job, ladder.level
        if not job.scratch.noted("level", (level,)):
            check_disk(job.path, job.record, job.tiling, 1, started=True)
            for stack in job.stacks(level + 1).values():
                stack.create()
        if self.tiled:
            return self.tiled.outcomes(self.runner, level, ladder.lam)
        solve = partial(job.solve, level, ladder.lam, ladder.ratio)
        return list(map(outcome_from, self.runner.map(job.scratch, f"solved {level}", solve, job.keys, level)))

    def _finish(self, levels: int) -> None:
        job = self.job
        self.runner.map(job.scratch, "finished", partial(job.finish, levels), job.keys)
        for name, stack in job.stacks(levels).items():
            for scale in map(stack.at_scale, range(1, stack.arrangement.scales)):
                keys = [(*(s.start for s in region), *(s.stop for s in region)) for region in scale.regions(2**21)]
                self.runner.map(job.scratch, f"pyramid {name} {scale.scale}", partial(reduce_region, scale), keys)

    def result(self) -> Decomposition:
        job, record = self.job, self.job.record
        if not (self.resuming and self._same_input()):
            shutil.rmtree(job.path, ignore_errors=True)
            with atomic.writing(job.path, overwrite=False) as folder:
                record.write(folder, complete=False, tile=job.tiling.sides)
        ladder = Ladder(record.model, record.options, record.layout, self._surveys())
        while not ladder.finished and ladder.level < self.most_levels:
            report = ladder.record(self._outcomes(ladder))
            job.scratch.note("level", (report.level,), True)
            self._describe(ladder)
            for name in ("remainder", "depth", "level"):
                job.scratch.drop(f"{name} {report.level}")
            self.observer.judge(report, record.model.tol_factor * record.options.tol, *[_TILED] * bool(self.tiled))
        if not ladder.finished:
            self.observer.cut_short(ladder.level, "its stopping rule was never met")
        self._finish(ladder.level)
        self._describe(ladder, complete=True)
        job.scratch.drop("")
        if job.path != self.target:
            atomic.swap_in(job.path, self.target)
        return load(self.target, lazy=True)


def decompose_large(
    image: Any,
    path: str | PathLike[str],
    model: Model | None = None,
    tile: int | Sequence[int] | None = None,
    client: Any = None,
    *,
    levels: int | None = None,
    lambda0: float | None = None,
    ratio: float | None = None,
    tol: float = 1e-3,
    channel_axis: int | None = None,
    batch_axes: Sequence[int] = (),
    spacing: Sequence[float] | None = None,
    stop: str | None = None,
    stop_threshold: float = 0.01,
    max_iterations: int = MAX_ITERATIONS,
    stabilise: bool = False,
    overwrite: bool = False,
) -> Decomposition:
    """Decompose piece by piece into a ``.strata.zarr`` store, and return the result as Dask arrays.

    Frames run in parallel, with the result of `decompose`, whose arguments the others are. The same
    call resumes a run that was interrupted.

    Parameters
    ----------
    path : path
        The store. On a cluster, every worker must reach it under this name.
    tile : int or sequence of int, optional
        The side of a tile, in pixels; for `BVL2` only. By default a frame is tiled only if it does
        not fit in memory. Reports then give the gap of the whole frame, which can exceed `tol`.
    client : distributed.Client, optional
        A cluster to run on, in place of local threads.
    overwrite : bool
        Replace a finished result, or an unfinished run of other input or options.
    """
    options = Options(levels, lambda0, ratio, tol, stop, stop_threshold, max_iterations, stabilise)
    array, layout, origin = read_arguments(image, channel_axis, batch_axes, spacing)
    return LargeRun(array, path, checked_model(model), options, layout, origin, tile, client, overwrite).result()

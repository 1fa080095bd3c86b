"""Running a model down the ladder of scales, on an image that fits in memory."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from .. import engine
from ..core import intake, memory
from ..core.image import Origin
from ..core.layout import FrameIndex, Layout
from ..core.options import Options
from ..core.report import Report
from ..engine.control import Control
from ..engine.threads import parallel_map
from ..models.base import Model, Task
from ..results.decomposition import Decomposition, Level
from .frames import Outcome, Survey, read_frame, solve_frame, survey_frame
from .ladder import Ladder, check_run, most_levels
from .observer import Observer
from .progress import TYPICAL_LEVELS

Result = TypeVar("Result")

_SMALL_FRAME = 2**17  # up to this size, a thread takes whole frames, at the cost of its own workspace
_FEWEST_AUTOMATIC_LEVELS = 6


def bytes_needed(image: Any, layout: Layout, model: Model | type[Model], levels: int) -> int:
    """Return the memory that a run takes, with `levels` levels kept."""
    whole = math.prod(layout.shape) * intake.result_dtype(image).itemsize
    return (
        levels * (1 + len(model.extra_stacks)) + 1 + model.has_depth
    ) * whole + 4 * layout.frame_size * model.workspace[layout.grid.ndim - 2]


class Hierarchy:
    """One run. Whatever can be refused without reading the pixels is refused on construction."""

    def __init__(
        self,
        image: Any,
        model: Model,
        options: Options,
        layout: Layout,
        observer: Observer | None = None,
        origin: Origin | None = None,
    ) -> None:
        self.image, self.model, self.options, self.layout = image, model, options, layout
        self.observer, self.origin = observer or Observer(), origin or Origin.of(layout)
        self.control = Control(model.tol_factor * options.tol, options.max_iterations, self.observer)
        self.dtype = intake.result_dtype(image)
        self.most_levels = most_levels(model, options)
        self._stack_names = ("layer", *model.extra_stacks)
        check_run(model, options, layout)

    def fits(self) -> bool:
        """Tell whether the levels asked for, or an automatic ladder of the usual length, fit in memory."""
        levels = self.options.levels or min(TYPICAL_LEVELS, self.most_levels)
        return bytes_needed(self.image, self.layout, self.model, levels) <= memory.available_bytes()

    def room_for_levels(self, wanted: int | None = None) -> int:
        """Return how many levels fit in memory, and refuse the job if those are too few."""
        if wanted is None:
            wanted = self.options.levels or min(_FEWEST_AUTOMATIC_LEVELS, self.most_levels)
        free = memory.available_bytes()
        fixed, needed = (bytes_needed(self.image, self.layout, self.model, count) for count in (0, wanted))
        if needed > free:
            raise MemoryError(
                f"{wanted} levels of an image of shape {self.layout.shape} need {memory.readable(needed)} of "
                f"memory, and {memory.readable(free)} is free. "
                "Crop the image, ask for fewer levels, or use decompose_large."
            )
        return (free - fixed) * wanted // (needed - fixed)

    def levels(self) -> Iterator[Level]:
        """Yield each level in arrays of its own, and keep none."""
        self.room_for_levels(3)
        self._begin()

        def climb() -> Iterator[Level]:
            while self._goes_on(self.most_levels):
                arrays = {name: np.empty(self.layout.shape, self.dtype) for name in self._stack_names}
                report = self._solve_level(arrays)
                residual = self._with_holes(self.remainder.copy())
                yield Level(residual=residual, report=report, depth=self._depth_so_far(), **arrays)

        return climb()

    def results(self, snapshots: bool = True) -> Iterator[Decomposition]:
        """Yield the decomposition so far, after each level.

        All share one stack of layers. With `snapshots` each has its own residual, so that it stays
        valid whatever becomes of the run; without, only the last is yielded.
        """
        capacity = min(self.most_levels, self.room_for_levels())
        self._begin()
        known = self.options.levels is not None and self.options.stop is None
        allocate: Any = np.empty if known else memory.reserve
        stacks = {name: allocate((capacity, *self.layout.shape), self.dtype) for name in self._stack_names}
        goes_on = True
        while goes_on:
            self._solve_level({name: stack[self.ladder.level] for name, stack in stacks.items()})
            goes_on = self._goes_on(capacity)
            if snapshots or not goes_on:
                filled = {name: stack[: self.ladder.level] for name, stack in stacks.items()}
                yield Decomposition(
                    layers=filled.pop("layer"),
                    residual=self._with_holes(self.remainder.copy() if goes_on else self.remainder),
                    reports=tuple(self.ladder.reports),
                    model=self.model,
                    options=self.options,
                    layout=self.layout,
                    origin=self.origin,
                    noise=self.ladder.noise,
                    depth=self._depth_so_far(),
                    **filled,
                )

    def read(self) -> np.ndarray:
        """Return a copy of the image as floats, with its holes filled."""
        values = intake.read_floats(self.image)
        self.holes = intake.find_holes(values)
        if self.holes is not None:
            count = int(np.count_nonzero(self.holes))
            self.observer.found_holes(count, self.holes.size)
            for index in self.layout.frame_indices():
                self.observer.check()
                engine.fill_holes(self.layout.frame(values, index), self.layout.grid)
        if intake.loses_precision(self.image, values):
            self.observer.warn(intake.LOST_PRECISION)
        return values

    def _begin(self) -> None:
        self.remainder = self.read()

        def survey(index: FrameIndex) -> Survey:
            frame = np.ascontiguousarray(self.layout.frame(self.remainder, index))
            return survey_frame(frame, self.layout.geometry, self.model, self.options, self.control)

        surveys = self._over_frames(survey)
        for remark in sorted({found.remark for found in surveys if found.remark}):
            self.observer.warn(remark)
        self.ladder = Ladder(self.model, self.options, self.layout, surveys)
        self.depth = np.ones(self.layout.shape, np.int32) if self.model.has_depth else None

    def _depth_so_far(self) -> np.ndarray | None:
        return None if self.depth is None else np.minimum(self.depth, self.ladder.level)

    def _goes_on(self, capacity: int) -> bool:
        if self.ladder.finished:
            return False
        if self.ladder.level < capacity:
            return True
        cause = "no more fit in memory" if capacity < self.most_levels else "its stopping rule was never met"
        self.observer.cut_short(capacity, cause)
        return False

    def _solve_level(self, arrays: dict[str, np.ndarray]) -> Report:
        ladder, layout = self.ladder, self.layout
        numbers = {index: number for number, index in enumerate(layout.frame_indices())}

        def solve(index: FrameIndex) -> Outcome:
            self.observer.started(ladder.level, numbers[index], len(numbers))
            remainder = layout.frame(self.remainder, index)
            task = Task(
                np.ascontiguousarray(remainder), layout.geometry, self.control, ladder.level, ladder.lam, ladder.ratio,
                original=lambda: read_frame(self.image, layout, index),
                holes=None if self.holes is None else layout.frame(self.holes, index),
                depth=None if self.depth is None else layout.frame(self.depth, index),
            )  # fmt: skip
            step, outcome = solve_frame(task, self.model, self.options)
            for name, array in arrays.items():
                layout.frame(array, index)[...] = getattr(step, name)
            if task.depth is not None:
                task.depth[...] = step.depth
            remainder[...] = step.remainder
            return outcome

        report = ladder.record(self._over_frames(solve))
        for array in arrays.values():
            self._with_holes(array)
        self.observer.judge(report, self.control.tol)
        return report

    def _over_frames(self, function: Callable[[FrameIndex], Result]) -> list[Result]:
        indices = self.layout.frame_indices()
        if self.layout.frame_size <= _SMALL_FRAME:
            return parallel_map(function, indices)
        return [function(index) for index in indices]

    def _with_holes(self, array: np.ndarray) -> np.ndarray:
        if self.holes is not None:
            array[self.holes] = np.nan
        return array

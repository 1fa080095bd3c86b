"""The tasks that every large run has, and those for frames that are solved whole.

A key is the number of a frame, then the index of a tile. Tasks read and write only files.
"""

import hashlib
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import engine
from ..core import intake
from ..core.report import Square
from ..engine.control import Certificate, Monitor
from ..models.base import Task
from ..run.frames import Outcome, solve_frame, survey_frame
from ..run.ladder import Rung
from ..run.plan import Plan
from ..store.record import Record
from ..store.saving import stacks_in
from ..store.stack import Stack
from .scheduler import Key
from .scratch import Scratch, Tiling


def record_of(plan: Plan) -> Record:
    """Return the record of a run that has no levels yet."""
    return Record(plan.model, plan.options, plan.layout, plan.origin, plan.dtype)


def outcome_from(saved: dict[str, Any]) -> Outcome:
    squares = tuple(Square(*square) for square in saved["squares"])
    return Outcome(**{**saved, "certificate": Certificate(**saved["certificate"]), "squares": squares})


@dataclass(frozen=True)
class Workspace:
    """What a worker needs to know of a run."""

    path: Path
    plan: Plan
    tiling: Tiling

    @property
    def scratch(self) -> Scratch:
        return Scratch(self.path / "unfinished")

    @cached_property
    def keys(self) -> list[Key]:
        return [(frame, *tile) for frame in range(self.plan.layout.frame_count) for tile in self.tiling.tiles()]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "keys"}

    def stacks(self, levels: int) -> dict[str, Stack]:
        return stacks_in(self.path, record_of(self.plan), levels, self.tiling.sides)

    def region(self, key: Key) -> tuple[slice, ...]:
        """Return where a tile lies in the image."""
        layout = self.plan.layout
        index = np.unravel_index(key[0], [layout.shape[axis] for axis in layout.batch_axes] or [1])
        region = {axis: slice(int(n), int(n) + 1) for axis, n in zip(layout.batch_axes, index, strict=False)}
        region |= dict(zip(layout.grid_axes, self.tiling.box(key[1:]), strict=False))
        return tuple(region.get(axis, slice(0, size)) for axis, size in enumerate(layout.shape))

    def _as_frame(self, block: np.ndarray, key: Key) -> np.ndarray:
        return self.plan.layout.arranged(block, self.tiling.box(key[1:]))

    def write(self, name: str, key: Key, frame: np.ndarray, level: int | None = None) -> None:
        """Put a tile in the store, with NaN where the image has no value."""
        region, stack = self.region(key), self.stacks((level or 0) + 1)[name]
        block = np.empty([part.stop - part.start for part in region], stack.dtype)
        holes = self.holes(key) if stack.dtype.kind == "f" else None
        self._as_frame(block, key)[...] = frame if holes is None else np.where(holes, np.nan, frame)
        stack.write(*((region, block) if level is None else ((slice(level, level + 1), *region), block[None])))

    def holes(self, key: Key) -> np.ndarray | None:
        return ~np.isfinite(self.scratch.get("image", key)) if self.scratch.noted("read", key)[0]["holes"] else None

    def digest(self, key: Key, _monitor: Monitor, block: Any) -> str:
        return hashlib.sha256(intake.read_floats(np.asanyarray(block)).data).hexdigest()

    def read(self, key: Key, monitor: Monitor, block: Any) -> dict[str, Any]:
        values = intake.read_floats(np.asanyarray(block))
        holes, frame = intake.find_holes(values), self._as_frame(values, key)
        self.scratch.put("image", key, frame)
        finite = np.isfinite(frame).reshape(len(frame), -1)
        return {
            "digest": hashlib.sha256(values.data).hexdigest(),
            "holes": 0 if holes is None else int(holes.sum()),
            "rounded": bool(finite.any()) and intake.loses_precision(block, values),
            "counts": finite.sum(axis=1),
            "sums": np.sum(frame.reshape(len(frame), -1), axis=1, dtype=float, where=finite),
        }

    def original(self, key: Key) -> np.ndarray:
        frame = self.scratch.get("image", key)
        engine.fill_holes(frame, replace(self.tiling.grid, shape=frame.shape[1:]))
        return frame

    def survey(self, key: Key, monitor: Monitor) -> dict[str, Any]:
        frame, plan = self.original(key), self.plan
        self.scratch.put("remainder 0", key, frame)
        if plan.model.has_depth:
            self.scratch.put("depth 0", key, np.ones(frame.shape, np.int32))
        return asdict(survey_frame(frame, plan, monitor))

    def solve(self, rung: Rung, key: Key, monitor: Monitor) -> dict[str, Any]:
        level = rung.level
        plan, scratch = self.plan, self.scratch
        task = Task(
            scratch.get(f"remainder {level}", key), plan.layout, plan.control(monitor), level, rung.lam, plan.ratio,
            original=lambda: self.original(key), holes=self.holes(key),
            depth=scratch.get(f"depth {level}", key) if plan.model.has_depth else None,
        )  # fmt: skip
        step, outcome = solve_frame(task, plan)
        self.write("layers", key, step.layer, level)
        for name in plan.model.extra_stacks:
            self.write(name, key, getattr(step, name), level)
        scratch.put(f"remainder {level + 1}", key, step.remainder.astype(plan.dtype, copy=False))
        if step.depth is not None:
            scratch.put(f"depth {level + 1}", key, step.depth)
        return asdict(outcome)

    def finish(self, levels: int, key: Key, _monitor: Monitor) -> None:
        self.write("residual", key, self.scratch.get(f"remainder {levels}", key))
        if self.plan.model.has_depth:
            self.write("depth", key, np.minimum(self.scratch.get(f"depth {levels}", key), levels))


def reduce_region(stack: Stack, key: Key, _monitor: Monitor) -> None:
    """Fill part of a pyramid. The key lists the starts, then the stops."""
    stack.fill_from_finer(tuple(map(slice, key[: stack.ndim], key[stack.ndim :])))

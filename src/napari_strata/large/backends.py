"""The backends of a large run: tasks over the working files of a store, on whole frames or on tiles."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from ..run.frames import Outcome, Survey
from ..run.ladder import Ladder, Rung
from ..run.loop import Backend
from ..run.reading import Reading
from ..store.record import Record
from .planning import check_disk
from .scheduler import Key, Scheduler
from .tasks import Workspace, outcome_from, record_of, reduce_region
from .tiles import Tiled

_VALUES_A_PYRAMID_TASK = 2**21


class OnDisk(Backend):
    """Solves each frame whole. Every task leaves a note, so a resumed run goes through the same loop and skips them."""

    def __init__(self, image: Any, workspace: Workspace, scheduler: Scheduler) -> None:
        self.image = image
        self.workspace = workspace
        self.scheduler = scheduler
        self._readings: list[Any] = []

    def _block(self, key: Key) -> Any:
        return self.image[self.workspace.region(key)]

    def has_same_input(self) -> bool:
        """Tell whether all that an earlier run has read is unchanged."""
        workspace = self.workspace
        notes = {key: workspace.scratch.noted("read", key) for key in workspace.keys}
        before = {key: note[0]["digest"] for key, note in notes.items() if note}
        now = self.scheduler.map(None, "digest", workspace.digest, list(before), data=self._block)
        return now == list(before.values())

    def read(self) -> Reading:
        workspace = self.workspace
        self._readings = self.scheduler.map(workspace.scratch, "read", workspace.read, workspace.keys, data=self._block)
        return Reading(
            values=math.prod(workspace.plan.layout.shape),
            holes=sum(reading["holes"] for reading in self._readings),
            rounded=any(reading["rounded"] for reading in self._readings),
        )

    def survey(self) -> list[Survey]:
        workspace = self.workspace
        notes = self.scheduler.map(workspace.scratch, "surveyed", workspace.survey, workspace.keys)
        return [Survey(**note) for note in notes]

    def solve(self, rung: Rung) -> list[Outcome]:
        workspace = self.workspace
        if not workspace.scratch.noted("level", (rung.level,)):
            check_disk(workspace.path, workspace.plan, workspace.tiling, 1, started=True)
            for stack in workspace.stacks(rung.level + 1).values():
                stack.create()
        return self._outcomes(rung)

    def _outcomes(self, rung: Rung) -> list[Outcome]:
        workspace = self.workspace
        solve = partial(workspace.solve, rung)
        notes = self.scheduler.map(workspace.scratch, f"solved {rung.level}", solve, workspace.keys, rung.level)
        return [outcome_from(note) for note in notes]

    def keep(self, ladder: Ladder) -> None:
        workspace, level = self.workspace, ladder.level - 1
        workspace.scratch.note("level", (level,), True)
        self._record(ladder).write(workspace.path, complete=False, tile=workspace.tiling.sides)
        for name in ("remainder", "depth", "level"):
            workspace.scratch.drop(f"{name} {level}")

    def finish(self, ladder: Ladder) -> None:
        """Write the residual and the pyramids, mark the store as complete, and drop the working files."""
        workspace = self.workspace
        self.scheduler.map(workspace.scratch, "finished", partial(workspace.finish, ladder.level), workspace.keys)
        for name, stack in workspace.stacks(ladder.level).items():
            for reduced in stack.reduced_scales():
                regions = reduced.regions(_VALUES_A_PYRAMID_TASK)
                keys = [(*(part.start for part in region), *(part.stop for part in region)) for region in regions]
                fill = partial(reduce_region, reduced)
                self.scheduler.map(workspace.scratch, f"pyramid {name} {reduced.scale}", fill, keys)
        self._record(ladder).write(workspace.path, complete=True)
        workspace.scratch.drop("")

    def _record(self, ladder: Ladder) -> Record:
        return replace(record_of(self.workspace.plan), reports=tuple(ladder.reports), noise=ladder.noise)


class TiledOnDisk(OnDisk):
    """Puts the survey and the levels of each frame together from tiles."""

    cure = "That is the gap of the whole frame, put together from tiles; larger tiles lower it."

    def survey(self) -> list[Survey]:
        return Tiled(self.workspace).surveys(self.scheduler, self._readings)

    def _outcomes(self, rung: Rung) -> list[Outcome]:
        return Tiled(self.workspace).outcomes(self.scheduler, rung.level, rung.lam)

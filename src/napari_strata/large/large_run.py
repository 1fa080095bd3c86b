"""Beginning a large run in a store, or resuming the one that is there."""

import shutil
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..core import atomic
from ..core.claims import claimed
from ..results.decomposition import Decomposition
from ..results.loading import load
from ..run.loop import run_ladder
from ..run.observer import Observer
from ..run.plan import Plan
from ..store.record import Record, holds_finished_result, root_attributes
from ..store.saving import checked_store_target
from .backends import OnDisk, TiledOnDisk
from .planning import check_disk, memory_for_a_task, task_bytes, tiling_for
from .scheduler import Scheduler
from .workspace import Workspace, record_of


class LargeRun:
    """A decomposition that goes piece by piece into a store.

    Whatever can be refused without reading the pixels is refused on construction.
    """

    def __init__(
        self,
        image: Any,
        path: str | PathLike[str],
        plan: Plan,
        observer: Observer,
        *,
        tile: Any = None,
        client: Any = None,
        overwrite: bool = False,
    ) -> None:
        self._plan = plan
        self._observer = observer
        self._overwrite = overwrite
        self._target = checked_store_target(path, overwrite=True)
        atomic.check_writable(self._target)
        self._folder = self._working_folder(path)
        working_store = checked_store_target(self._folder, overwrite=True)
        earlier = root_attributes(working_store)
        earlier_sides = () if earlier is None else tuple(earlier.get("tile", ()))

        room = memory_for_a_task(client)
        self._tiling = tiling_for(plan, tile, room)
        if tile is None and self._can_keep(earlier_sides):  # the free memory may have changed since
            self._tiling = replace(self._tiling, sides=earlier_sides)

        tasks_that_fit = int(room // task_bytes(plan, self._tiling))
        scheduler = Scheduler(client, observer, most_threads=tasks_that_fit)
        workspace = Workspace(self._folder, plan, self._tiling)
        backend_type = OnDisk if self._tiling.is_whole else TiledOnDisk
        self._backend = backend_type(image, workspace, scheduler)

        self._resuming = earlier is not None and self._has_same_settings(earlier_sides)
        if earlier is not None and not self._resuming:
            self._check_may_restart("with other options")
        if not self._resuming:
            check_disk(self._folder, plan, self._tiling, levels=plan.expected_levels, started=False)

    def _working_folder(self, path: str | PathLike[str]) -> Path:
        """A finished result stays until its successor, beside it, is whole."""
        if not holds_finished_result(self._target):
            return self._target
        if not self._overwrite:
            raise FileExistsError(
                f"{path} holds a finished result. Load it, choose another name, or ask to overwrite it."
            )
        return self._target.with_name(f"{self._target.name}.unfinished")

    def _can_keep(self, earlier_sides: tuple[int, ...]) -> bool:
        layout = self._plan.layout
        return len(earlier_sides) == layout.grid.ndim and Record.read(self._folder).layout == layout

    def _has_same_settings(self, earlier_sides: tuple[int, ...]) -> bool:
        saved = Record.read(self._folder)
        plan = self._plan
        return (
            saved.model == plan.model
            and saved.options == plan.options
            and saved.layout == plan.layout
            and saved.dtype == plan.dtype
            and earlier_sides == self._tiling.sides
        )

    def _check_may_restart(self, cause: str) -> None:
        if not self._overwrite:
            raise ValueError(f"{self._folder} is an unfinished run {cause}. Repeat that run, or ask to overwrite it.")

    def _start_afresh(self, hidden_folder: Path) -> None:
        fresh = hidden_folder / self._folder.name
        record_of(self._plan).write(fresh, complete=False, tile=self._tiling.sides)
        shutil.rmtree(self._folder, ignore_errors=True)
        atomic.move(fresh, self._folder)

    def result(self) -> Decomposition:
        """Do whatever is left to do, and open the store lazily."""
        with claimed(self._target) as hidden_folder:
            if self._folder == self._target and holds_finished_result(self._target):
                raise FileExistsError(f"Another job has just written {self._target}. Load it, or run again.")
            if not self._resuming:
                self._start_afresh(hidden_folder)
            elif not self._backend.has_same_input():
                self._check_may_restart("on other input")
                self._start_afresh(hidden_folder)
            ladders = list(run_ladder(self._plan, self._backend, self._observer))
            self._backend.finish(ladders[-1])
            if self._folder != self._target:
                atomic.swap_in(self._folder, self._target)
            return load(self._target, lazy=True)

"""Writing the arrays and the record of a result as a store, and opening them again."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..core import atomic
from ..engine.control import Monitor
from .record import Record, checked_attributes, root_attributes, root_digest
from .stack import Stack
from .stored_axes import StoredAxes


def stacks_in(path: Path, record: Record, levels: int, tile: tuple[int, ...] | None = None) -> dict[str, Stack]:
    """Return the arrays that a store of this record has, by the names they have in a result."""
    stored_axes = StoredAxes(record.layout, record.origin, tile)
    stacks = {}
    for name in ("layers", *record.model.extra_stacks):
        stacks[name] = Stack(path / name, stored_axes, record.dtype, levels)
    stacks["residual"] = Stack(path / "residual", stored_axes, record.dtype, levels=None)
    if record.model.has_depth:
        stacks["depth"] = Stack(path / "depth", stored_axes, np.int32, levels=None)
    return stacks


def checked_store_target(path: str | PathLike[str], *, overwrite: bool) -> Path:
    """Refuse to replace anything but a saved result or an empty folder, even when asked to overwrite."""
    target = atomic.checked_target(path, overwrite=overwrite)
    if not target.exists() or root_attributes(target) is not None:
        return target
    if target.is_file() or any(target.iterdir()):
        raise FileExistsError(f"{path} exists and is not a saved result, so it is left alone. Choose another name.")
    return target


def _write_stack(stack: Stack, array: Any, monitor: Monitor) -> None:
    stack.create()
    for region in stack.regions():
        monitor.check()
        stack.write(region, np.asarray(array[region]))
    for reduced in stack.reduced_scales():
        for region in reduced.regions():
            monitor.check()
            reduced.fill_from_finer(region)


def write_store(
    path: str | PathLike[str], record: Record, arrays: Mapping[str, Any], *, overwrite: bool, monitor: Monitor
) -> None:
    """Write a whole store. `arrays` has those that `stacks_in` names, in memory or lazy."""
    checked_store_target(path, overwrite=overwrite)
    with atomic.writing(path, overwrite=overwrite) as folder:
        stacks = stacks_in(folder, record, levels=len(record.reports))
        for name, stack in stacks.items():
            _write_stack(stack, arrays[name], monitor)
        record.write(folder, complete=True)


def open_store(path: str | PathLike[str]) -> tuple[Record, dict[str, Stack]]:
    """Return the record and the arrays of a finished store, once it is known that no part is missing."""
    folder = Path(path).expanduser().resolve()
    if not checked_attributes(folder).get("complete"):
        raise ValueError(f"{path} is unfinished. Run the same decomposition again to resume it.")
    root = root_digest(folder)
    record = Record.read(folder)
    stacks = stacks_in(folder, record, levels=len(record.reports))
    for stack in stacks.values():
        stack.root = root
        stack.check_whole()
    return record, stacks

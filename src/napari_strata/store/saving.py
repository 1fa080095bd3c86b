"""Saving a result, and loading it again."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..core import atomic, memory
from ..engine.control import Monitor
from ..results.decomposition import Decomposition
from .record import Record, checked_attributes, root_attributes
from .stack import Arrangement, Stack

_MOST_BYTES_AT_ONCE = 2**30


def stacks_in(path: Path, record: Record, levels: int, tile: tuple[int, ...] | None = None) -> dict[str, Stack]:
    """Return the arrays that a store of this record has, by the names they have in a result."""
    plan = Arrangement(record.layout, record.origin, tile)
    stacks = {name: Stack(path / name, plan, record.dtype, levels) for name in ("layers", *record.model.extra_stacks)}
    stacks["residual"] = Stack(path / "residual", plan, record.dtype, None)
    if record.model.has_depth:
        stacks["depth"] = Stack(path / "depth", plan, np.int32, None)
    return stacks


def checked_store_target(path: str | PathLike[str], overwrite: bool) -> Path:
    """Refuse to replace anything but a saved result, even when asked to overwrite."""
    target = atomic.checked_target(path, overwrite)
    if target.exists() and root_attributes(target) is None and (target.is_file() or any(target.iterdir())):
        raise FileExistsError(f"{path} exists and is not a saved result, so it is left alone. Choose another name.")
    return target


def save(result: Decomposition, path: str | PathLike[str], overwrite: bool, monitor: Monitor | None = None) -> None:
    checked_store_target(path, overwrite)
    record = Record(
        result.model, result.options, result.layout, result.origin, result.layers.dtype, result.reports, result.noise
    )
    with atomic.writing(path, overwrite) as folder:
        for name, stack in stacks_in(folder, record, len(result.reports)).items():
            stack.create()
            for scale in map(stack.at_scale, range(stack.arrangement.scales)):
                for region in scale.regions():
                    (monitor or Monitor()).check()
                    if scale.scale:
                        scale.fill_from_finer(region)
                    else:
                        scale.write(region, np.asarray(getattr(result, name)[region]))
        record.write(folder, complete=True)


def load(path: str | PathLike[str], *, lazy: bool | None = None) -> Decomposition:
    """Open a result that `Decomposition.save`, `decompose_large` or the command line wrote.

    With `lazy`, its arrays are Dask arrays that read on demand. By default they are so only if they
    take over 1 GB, or a quarter of the free memory. No code from the store is run.
    """
    folder = Path(path).expanduser().resolve()
    if not checked_attributes(folder).get("complete"):
        raise ValueError(f"{path} is unfinished. Run the same decomposition again to resume it.")
    record = Record.read(folder)
    stacks = stacks_in(folder, record, len(record.reports))
    for stack in stacks.values():
        stack.check_whole()
    if lazy is None:
        size = sum(stack.size * stack.dtype.itemsize for stack in stacks.values())
        lazy = size > min(_MOST_BYTES_AT_ONCE, memory.available_bytes() / 4)

    def at_scale(scale: int) -> Decomposition:
        arrays: dict[str, Any] = {name: _opened(stack.at_scale(scale), bool(lazy)) for name, stack in stacks.items()}
        details = {name: value for name, value in vars(record).items() if name not in ("dtype", "layout")}
        return Decomposition(layout=replace(record.layout, shape=arrays["residual"].shape), **details, **arrays)

    scales = stacks["layers"].arrangement.scales if lazy and not record.model.blurs else 1
    return replace(at_scale(0), pyramid=tuple(map(at_scale, range(1, scales))))


def _opened(stack: Stack, lazy: bool) -> Any:
    if lazy:
        import dask.array as da

        chunks = tuple(part.stop for part in next(stack.regions(2**21)))
        return da.from_array(stack, chunks, name=False, fancy=False, meta=np.empty(0, stack.dtype))
    values = np.empty(stack.shape, stack.dtype)
    for region in stack.regions():
        values[region] = stack[region]
    return values

"""Saving a result."""

from os import PathLike

from ..engine.control import Monitor
from ..store.record import Record
from ..store.saving import write_store
from .parts import Parts


def save(result: Parts, path: str | PathLike[str], *, overwrite: bool, monitor: Monitor | None = None) -> None:
    """Write a store. The monitor can cancel that, which leaves what was there."""
    record = Record(
        model=result.model,
        options=result.options,
        layout=result.layout,
        origin=result.origin,
        dtype=result.layers.dtype,
        reports=result.reports,
        noise=result.noise,
    )
    write_store(path, record, vars(result), overwrite=overwrite, monitor=monitor or Monitor())

"""Where a run keeps its result: in memory, or in a store that the user picks."""

from collections.abc import Callable, Iterator
from functools import partial

from qtpy.QtWidgets import QWidget

from ...core import intake, memory
from ...models import Model
from ...results.decomposition import Decomposition
from ...run.in_memory import growing_results
from ...run.observer import Observer
from ...run.plan import TYPICAL_LEVELS, Plan
from ...run.sizing import bytes_needed, fits_in_memory
from ..inputs.settings import Settings
from ..layers.origins import origin_for
from ..layers.source import Source
from ..parts.dialogs import ask_store

#: Does the work of a run when called, and yields its result as that grows.
Results = Callable[[], Iterator[Decomposition]]


def fits_easily(model_type: type[Model], source: Source) -> bool:
    """Tell whether a typical run would take less than half of the free memory."""
    layout = source.layout(source.guessed_roles())
    dtype = intake.result_dtype(source.data)
    needed = bytes_needed(model_type, layout, dtype, TYPICAL_LEVELS)
    return needed < memory.available_bytes() / 2


def prepare_results(settings: Settings, observer: Observer, dialog_parent: QWidget, *, preview: bool) -> Results:
    """Plan a run. If it does not fit in memory, ask for a store."""
    data = settings.source.data
    origin = origin_for(settings.source, settings.layout)
    plan = Plan.of(data, settings.model, settings.options, settings.layout, origin)
    if fits_in_memory(plan):
        return partial(growing_results, data, plan, observer, snapshots=not preview)
    return _on_disk(settings, plan, observer, dialog_parent)


def _on_disk(settings: Settings, plan: Plan, observer: Observer, dialog_parent: QWidget) -> Results:
    from ...large.large_run import LargeRun

    name = f"{settings.source.name} {settings.model.name}"
    path = ask_store(dialog_parent, "The result will not fit in memory: choose where to write it", name)
    if path is None:
        raise MemoryError(
            "The result will not fit in memory. Press Run and choose where to write it, or crop the image."
        )
    large_run = LargeRun(settings.source.data, path, plan, observer, overwrite=True)

    def results() -> Iterator[Decomposition]:
        yield large_run.result()

    return results

"""Running batches of tasks on Dask's threads or on a cluster, each task at most once."""

import itertools
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask

from ..engine.control import Monitor, Relay
from ..engine.threads import run_alone, thread_count
from ..run.observer import Observer
from .scratch import Scratch

Key = tuple[int, ...]

_POLL_SECONDS = 0.05
_TASKS_A_WORKER = 4  # in one batch, where each task brings its data along


def _carry_out(
    scratch: Scratch | None, name: str, work: Callable[..., Any], key: Key, monitor: Monitor, *data: Any
) -> Any:
    value = work(key, monitor, *data)
    if scratch is None:
        return value
    scratch.note(name, key, value)
    return scratch.noted(name, key)[0]  # as a resumed run would see it


class _Call:
    """Hides a task's arguments from Dask, which would look into each tuple and dataclass."""

    def __init__(self, alone: bool, *arguments: Any) -> None:
        self.alone, self.arguments = alone, arguments

    def __call__(self, *data: Any) -> Any:
        return run_alone(_carry_out, *self.arguments, *data) if self.alone else _carry_out(*self.arguments, *data)


class Scheduler:
    def __init__(self, client: Any, observer: Observer, most_threads: int) -> None:
        self.client, self.observer = client, observer
        self.threads = max(1, min(thread_count(), most_threads))

    def map(
        self, scratch: Scratch | None, name: str, work: Callable[..., Any], keys: Sequence[Key],
        level: int | None = None, data: Callable[[Key], Any] | None = None,
    ) -> list[Any]:  # fmt: skip
        """Return ``work(key, monitor)`` for each key: from its note in the scratch folder, if it was done before.

        `data` gives a further argument, which may be lazy. With `level`, progress is reported.
        """
        values = {key: found[0] for key in keys if scratch and (found := scratch.noted(name, key))}
        pending = [key for key in keys if key not in values]
        workers = self.threads if self.client is None else max(1, sum(self.client.nthreads().values()))
        monitor = self.observer if self.client is None else Monitor()
        alone, size = len(pending) > 1 and workers > 1, _TASKS_A_WORKER * workers if data else max(1, len(pending))
        counter = itertools.count(len(values))

        def progressed() -> None:
            if level is not None:
                self.observer.started(level, min(next(counter), len(keys) - 1), len(keys))

        for start in range(0, len(pending), size):
            batch = pending[start : start + size]
            tasks = [
                dask.delayed(
                    _Call(alone, scratch, name, work, key, Relay(monitor, energies=False, sketches=False)),
                    name=f"{name}-{uuid.uuid4().hex}",
                )(*([data(key)] if data else []))
                for key in batch
            ]
            progressed()
            values.update(zip(batch, self._compute(tasks, progressed), strict=True))
        return [values[key] for key in keys]

    def _compute(self, tasks: list[Any], progressed: Callable[[], None]) -> Sequence[Any]:
        self.observer.check()
        if self.client is None:
            callbacks = [(None, None, None, lambda *_: progressed(), None)]
            # Leaving the pool waits for running tasks, so none writes after a failure or a cancellation.
            with ThreadPoolExecutor(self.threads, "strata-task") as pool:
                return list(dask.compute(*tasks, scheduler="threads", pool=pool, callbacks=callbacks))
        futures = self.client.compute(tasks)
        try:
            waiting = set(futures)
            while waiting:
                self.observer.check()
                time.sleep(_POLL_SECONDS)
                for future in [future for future in waiting if future.done()]:
                    future.result()
                    waiting.remove(future)
                    progressed()
            return list(self.client.gather(futures))
        finally:
            self.client.cancel(futures)

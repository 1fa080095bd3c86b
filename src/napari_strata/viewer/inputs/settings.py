"""What the controls of a widget say."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from ...core.layout import Layout
from ...core.options import Options
from ...core.parameters import changed
from ...models import Model
from ...run.channels.job import Operation
from ...store.history import Step, decompose_step, known_steps
from ..layers.lineage.roots import file_holding, root_of
from ..layers.metadata import Root
from ..layers.origins import origin_for
from ..layers.source import Source

Chosen = TypeVar("Chosen", bound=Operation)


@dataclass(frozen=True)
class OnAnImage:
    #: The layers that `source` was taken from.
    layers: list[Any]
    source: Source
    layout: Layout

    @property
    def step(self) -> Step:
        raise NotImplementedError

    @cached_property
    def root(self) -> Root:
        return root_of(self.layers, self.source, self.layout)

    @property
    def chain(self) -> tuple[Step, ...]:
        """The steps from the image that was opened to the answer of these settings."""
        done = known_steps(origin_for(self.source, self.layout).history)
        return *done[len(known_steps(self.root.origin.history)) :], self.step

    def _on_the_source(self, step: Step, *, takes_series: bool = False) -> Step:
        origin, on_file = origin_for(self.source, self.layout), self.source.on_file
        is_as_on_file = on_file is not None and np.allclose(origin.steps, on_file.steps, rtol=1e-5, atol=0)
        return step.on(origin, self.layout, takes_series=takes_series, typed_spacing=not is_as_on_file)


def _files(array_layers: dict[str, Any]) -> dict[str, Path | None]:
    return {name: file_holding(layer) for name, layer in array_layers.items()}


@dataclass(frozen=True)
class Settings(OnAnImage):
    """Everything that a run needs."""

    model: Model
    options: Options
    #: The layers that arrays among the parameters were taken from, by the name of the parameter.
    array_layers: dict[str, Any]

    @property
    def step(self) -> Step:
        return self._on_the_source(decompose_step(self.model, self.options, _files(self.array_layers)))


@dataclass(frozen=True)
class JobSettings(OnAnImage, Generic[Chosen]):
    """The same for a job, or for a measurement."""

    job: Chosen
    array_layers: dict[str, Any]
    #: The job as it was typed, without what the image's file has added.
    typed: Chosen

    @property
    def step(self) -> Step:
        step = Step.of(self.typed.name, changed(self.typed), _files(self.array_layers))
        return self._on_the_source(step, takes_series=self.typed.takes_series)

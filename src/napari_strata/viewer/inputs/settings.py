"""What the controls of a widget say."""

from dataclasses import dataclass
from typing import Any

from ...core.layout import Layout
from ...core.options import Options
from ...jobs import Job
from ...models import Model
from ..layers.source import Source


@dataclass(frozen=True)
class Settings:
    """Everything that a run needs."""

    #: The layers that `source` was taken from.
    layers: list[Any]
    source: Source
    layout: Layout
    model: Model
    options: Options
    #: The layers that arrays among the parameters were taken from, by the name of the parameter.
    array_layers: dict[str, Any]


@dataclass(frozen=True)
class JobSettings:
    """The same for a job."""

    layers: list[Any]
    source: Source
    layout: Layout
    job: Job
    array_layers: dict[str, Any]

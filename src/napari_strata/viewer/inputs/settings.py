"""What the controls of a model's widget say."""

from dataclasses import dataclass
from typing import Any

from ...core.layout import Layout
from ...core.options import Options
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
    #: The layer that the model's measured PSF was taken from, if it has one.
    psf_layer: Any = None

"""What the hierarchy asks of a model."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..engine.control import Certificate, Control
from ..engine.grid import Grid
from .parameters import Described

#: Every model class, by the name it has on the command line and in saved results.
MODELS: dict[str, type["Model"]] = {}


@dataclass(frozen=True)
class Task:
    """One level of one frame. The remainder has the shape ``(channels, *grid.shape)``."""

    remainder: np.ndarray
    grid: Grid
    control: Control
    level: int
    lam: float
    ratio: float


@dataclass(frozen=True)
class Step:
    """What a model made of a task, in the units of the image."""

    layer: np.ndarray
    #: What passes on to the next level.
    remainder: np.ndarray
    certificate: Certificate
    #: The level's share of ``|f - mean|**2`` by the model's energy identity, if it has one.
    accounted: float = math.nan


@dataclass(frozen=True)
class Model(Described, ABC):
    """A frozen set of parameters, and the step that takes one layer out of a remainder."""

    name: ClassVar[str]
    #: What the model does for an analyst, then what the papers call it.
    title: ClassVar[str]
    summary: ClassVar[str]
    default_ratio: ClassVar[float] = 2.0
    #: The most float32 copies of a frame that a step holds at once, in 2D and in 3D.
    workspace: ClassVar[tuple[int, int]] = (12, 16)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" in cls.__dict__:
            MODELS[cls.name] = cls

    @abstractmethod
    def first_lambda(self, frame: np.ndarray, grid: Grid, control: Control) -> float:
        """Return the lambda whose layer holds the frame's coarsest structure; inf if it has none."""

    @abstractmethod
    def step(self, task: Task) -> Step:
        """Take one layer out of the remainder, which stays unchanged."""

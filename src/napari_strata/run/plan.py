"""What a run is to do, checked before any pixel is read."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import intake
from ..core.image import Origin
from ..core.layout import Layout
from ..core.options import Options
from ..core.parameters import changed
from ..engine.control import Control, Monitor
from ..models.base import Model

TYPICAL_LEVELS = 14

_DOUBLINGS = 32  # an automatic ladder that has not ended after as many never will
_MOST_LEVELS = 512
_MOST_DECADES = 100  # of lambda, from the first level to the last


@dataclass(frozen=True)
class Plan:
    """A model and its options, for one image. Whatever is wrong with them is refused on construction."""

    model: Model
    options: Options
    layout: Layout
    origin: Origin
    #: The data type of the layers.
    dtype: np.dtype

    @classmethod
    def of(cls, image: Any, model: Model, options: Options, layout: Layout, origin: Origin | None = None) -> "Plan":
        return cls(model, options, layout, origin or Origin.of(layout), intake.result_dtype(image))

    def __post_init__(self) -> None:
        self._check_ratio()
        self.model.check(self.layout)
        if self.options.stabilise and not self.model.can_stabilise():
            raise ValueError(
                f"{type(self.model).__name__} cannot work on a square-root scale: turn off photon noise (stabilise)."
            )

    def _check_ratio(self) -> None:
        levels, ratio = self.options.levels, self.ratio
        if self.options.lambdas is not None:
            return
        if levels is not None:
            if abs(math.log10(ratio)) * (levels - 1) > _MOST_DECADES:
                raise ValueError(f"{levels} levels at ratio {ratio:g} make lambda overflow: ask for fewer levels.")
            return
        reaches_the_end = ratio > 1 if self.model.coarse_to_fine() else ratio < 1
        if not reaches_the_end:
            side = "above" if self.model.coarse_to_fine() else "below"
            raise ValueError(
                f"With ratio {ratio:g} the ladder never reaches its end: give levels, or a ratio {side} 1."
            )

    @property
    def ratio(self) -> float:
        return self.model.ratio_in(self.options)

    @property
    def lambda_rises(self) -> bool:
        given = self.options.lambdas
        return self.ratio > 1 if given is None else given == tuple(sorted(set(given)))

    def lambda_at(self, lambda0: float, level: int) -> float:
        given = self.options.lambdas
        return self.model.lambda_at(lambda0, self.ratio, level) if given is None else given[level]

    def growth_at(self, level: int) -> float:
        """Return the factor by which lambda has changed since the level before. Level 0 takes that of level 1."""
        given = self.options.lambdas
        if given is None or len(given) == 1:
            return self.ratio
        return given[max(level, 1)] / given[max(level, 1) - 1]

    @property
    def tol(self) -> float:
        """The gap at which a level is done."""
        return self.model.level_tol(self.options.tol)

    @property
    def most_levels(self) -> int:
        if self.options.levels is not None:
            return self.options.levels
        return min(_MOST_LEVELS, self.levels_for(_DOUBLINGS) + 2)

    @property
    def expected_levels(self) -> int:
        """The levels asked for, or the usual length of an automatic ladder."""
        return self.options.levels or min(TYPICAL_LEVELS, self.most_levels)

    def levels_for(self, doublings: int) -> int:
        """Return how many levels it takes to double lambda, or to halve it, so many times."""
        return math.ceil(doublings / abs(math.log2(self.ratio)))

    def control(self, monitor: Monitor) -> Control:
        return Control(self.tol, self.options.max_iterations, monitor)

    def idle_settings(self) -> dict[str, str]:
        """Return the settings that were given and play no part, each with the reason."""
        options = self.options
        idle = self.model.idle_parameters(options)
        if options.levels is not None and options.stop is None:
            idle["stop_threshold"] = "with levels and no stop"
        given = changed(self.model) | changed(options)
        return {name: reason for name, reason in idle.items() if name in given}

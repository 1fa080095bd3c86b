"""How far a run has come, for a progress bar."""

import math

from ..core.options import Options
from ..models import Model
from .plan import TYPICAL_LEVELS


class Estimate:
    def __init__(self, model: Model | type[Model], options: Options) -> None:
        self._levels, self._tol = options.levels, model.level_tol(options.tol)
        self._measure = "gap" if model.certified else "stationarity"
        self._position, self.percent = (0, 0, 1), 0

    @property
    def at_the_start(self) -> bool:
        return self._position[:2] == (0, 0)

    def started(self, level: int, part: int, parts: int) -> None:
        self._position = level, part, parts

    def measured(self, gap: float) -> tuple[int, str]:
        """Return the percentage done, and a line of text. A gap of 0 stands for none yet."""
        level, part, parts = self._position
        # Iterations grow like the inverse root of the gap.
        share = math.sqrt(self._tol / max(gap, self._tol)) if gap > 0 else 0
        total = self._levels or max(TYPICAL_LEVELS, level + 3)
        self.percent = max(self.percent, round(100 * (level + (part + share) / parts) / total))
        return self.percent, f"Level {level}" + f", part {part + 1} of {parts}" * (
            parts > 1
        ) + f": {self._measure} {gap:.1e}" * (gap > 0)

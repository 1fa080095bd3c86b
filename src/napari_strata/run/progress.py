"""How far a run has come, for a progress bar."""

import math
import time

from ..core.options import Options
from ..models.base import Model
from .plan import TYPICAL_LEVELS

_LEVELS_STILL_EXPECTED = 3  # of an automatic ladder that has outgrown the usual length
_SECONDS_FOR_A_PACE, _SHARE_FOR_A_PACE = 1.0, 0.05
COMPILING = "Compiling for this computer. Only the first run needs to…"


class Estimate:
    """A percentage that never falls."""

    def __init__(self, model: Model | type[Model], options: Options) -> None:
        self._levels = options.levels
        self._tol = model.level_tol(options.tol)
        self._share = 0.0
        self._clock = Clock()
        self.started(level=0, part=0, parts=1)

    @property
    def percent(self) -> int:
        return round(100 * self._share)

    def compiling(self) -> None:
        self._clock.restart(self._share)

    @property
    def at_the_start(self) -> bool:
        return self._level == 0 and self._part == 0

    def started(self, level: int, part: int, parts: int) -> None:
        self._level, self._part, self._parts = level, part, parts

    def measured(self, gap: float) -> tuple[int, str]:
        """Return the percentage done, and a line of text. A gap of 0 stands for none yet."""
        # Iterations grow like the inverse root of the gap.
        share_of_part = math.sqrt(self._tol / max(gap, self._tol)) if gap > 0 else 0
        levels_done = self._level + (self._part + share_of_part) / self._parts
        total = self._levels or max(TYPICAL_LEVELS, self._level + _LEVELS_STILL_EXPECTED)
        self._share = max(self._share, levels_done / total)
        place = f"Level {self._level}"
        if self._parts > 1:
            place += f", part {self._part + 1} of {self._parts}"
        return self.percent, f"{place}: {self._clock.in_words(self._share)}"


class Clock:
    """Says how much is done, and how long the rest will take at the pace so far."""

    def __init__(self) -> None:
        self.restart()

    def restart(self, share: float = 0.0) -> None:
        """Forget the pace so far, which a compilation has spoilt."""
        self._start = time.monotonic()
        self._share_at_start = share

    def in_words(self, share: float) -> str:
        elapsed = time.monotonic() - self._start
        gained = share - self._share_at_start
        if elapsed < _SECONDS_FOR_A_PACE or gained < _SHARE_FOR_A_PACE or share >= 1:
            return f"{share:.0%}"
        seconds = elapsed * (1 - share) / gained
        left = f"{math.ceil(seconds)} s" if seconds < 90 else f"{round(seconds / 60)} min"
        return f"{share:.0%}, about {left} left"

"""The one loop over levels. Where frames are solved, and where levels are kept, is up to a backend."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ..core.report import Report
from .frames import Outcome, Survey
from .ladder import Ladder, Rung
from .observer import Observer
from .plan import Plan
from .reading import Reading


class Backend(ABC):
    """Holds the image, the remainder and the levels of one run."""

    def cure(self, report: Report, plan: Plan) -> str:
        """Return what to tell the user about a level that has not converged."""
        if report.iterations < plan.options.max_iterations and plan.dtype == np.float32:
            return "float32 cannot hold the layer so exactly: subtract the image's offset, pass float64, or raise tol."
        return "Raise max_iterations or tol."

    @abstractmethod
    def read(self) -> Reading:
        """Take in the image."""

    @abstractmethod
    def survey(self) -> list[Survey]:
        """Return what the ladder needs to know of each frame."""

    @abstractmethod
    def solve(self, rung: Rung) -> list[Outcome]:
        """Take a level out of the remainder of each frame."""

    @abstractmethod
    def keep(self, ladder: Ladder) -> None:
        """Make the level just solved final, now that the ladder has its report."""


def run_ladder(plan: Plan, backend: Backend, observer: Observer, room: int | None = None) -> Iterator[Ladder]:
    """Read and survey the image at once, so that a bad one is refused at the call.

    Returns an iterator that solves a level at each step, and then yields the ladder so far. At the
    last step the ladder is `finished`. `room` is the number of levels that the backend can hold.
    """
    for name, reason in plan.idle_settings().items():
        observer.warn(f"{name} has no effect {reason}.")
    observer.read(backend.read())
    surveys = backend.survey()
    for remark in sorted({survey.remark for survey in surveys if survey.remark}):
        observer.warn(remark)
    return _levels(Ladder(plan, surveys), backend, observer, room)


def _levels(ladder: Ladder, backend: Backend, observer: Observer, room: int | None) -> Iterator[Ladder]:
    plan = ladder.plan
    while not ladder.finished:
        report = ladder.record(backend.solve(ladder.rung))
        backend.keep(ladder)
        observer.judge(report, plan.tol, backend.cure(report, plan))
        if not ladder.finished and ladder.is_diverging:
            observer.cut_short(ladder.level, "its residual has begun to grow, so the last level is not to be trusted")
            ladder.cut_short()
        if not ladder.finished and ladder.level in (plan.most_levels, room):
            endless = ladder.level == plan.most_levels
            observer.cut_short(ladder.level, "its stopping rule was never met" if endless else "no more fit in memory")
            ladder.cut_short()
        yield ladder

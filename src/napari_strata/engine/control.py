"""When a solver stops: on its certificate, on its budget, or because it was cancelled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from .threads import is_abandoned

MAX_ITERATIONS = 100_000
_LEAST_GROWTH = 0.06  # of the iterations, between two certificates


class Cancelled(Exception):  # noqa: N818
    """The run was stopped from outside."""


class Monitor:
    """Watches a run. Its methods are called from the solver's threads."""

    wants_sketches = False

    def check(self) -> None:
        """Raise `Cancelled` to stop the run. Called several times a second."""
        if is_abandoned():
            raise Cancelled

    def measured(self, iterations: int, energy: float, gap: float) -> None:
        """Hear how far the level in hand has come."""

    def sketched(self, layer: np.ndarray) -> None:
        """See a rough layer on a coarser grid, valid during the call."""

    def reached(self, share: float) -> None:
        """Hear which share of a job is done, from 0 to 1."""


class Relay(Monitor):
    """Passes on to a monitor what a part of the work says. Cancelling always gets through.

    Parameters
    ----------
    energies, sketches : bool
        Whether to pass these on. Those of a subordinate solve would only confuse.
    unit : float
        The factor that brings an energy to the units of the image.
    restore : callable, optional
        Does the same for a sketch.
    """

    def __init__(
        self,
        monitor: Monitor,
        *,
        energies: bool = True,
        sketches: bool = True,
        unit: float = 1.0,
        restore: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self._monitor = monitor
        self._wants_energies = energies
        self.wants_sketches = sketches and monitor.wants_sketches
        self._unit = unit
        self._restore = restore

    def check(self) -> None:
        self._monitor.check()

    def measured(self, iterations: int, energy: float, gap: float) -> None:
        if self._wants_energies:
            self._monitor.measured(iterations, energy * self._unit, gap)

    def sketched(self, layer: np.ndarray) -> None:
        if not self.wants_sketches:
            return
        if self._restore is not None:
            layer = self._restore(layer)
        self._monitor.sketched(layer)

    def reached(self, share: float) -> None:
        self._monitor.reached(share)


class Stage(Relay):
    """The monitor of the part of a job that runs from the share `start` to the share `end`."""

    def __init__(self, monitor: Monitor, start: float, end: float) -> None:
        super().__init__(monitor, energies=False, sketches=False)
        self._start = start
        self._end = end

    def reached(self, share: float) -> None:
        super().reached(self._start + share * (self._end - self._start))


@dataclass(frozen=True)
class Control:
    """How accurately, for how long, and under whose eyes a solver works."""

    tol: float
    max_iterations: int = MAX_ITERATIONS
    monitor: Monitor = field(default_factory=Monitor)

    def relayed(self, *, energies: bool = True, sketches: bool = True) -> "Control":
        """Return the control for a part of the work, whose energies or layer are not the level's."""
        return replace(self, monitor=Relay(self.monitor, energies=energies, sketches=sketches))


@dataclass(frozen=True)
class Certificate:
    """The terms of an energy, and by how much at most their sum exceeds the minimum.

    Where no bound is known, `excess` is the solver's own measure of what is left to gain.
    """

    terms: dict[str, float]
    excess: float
    iterations: int = 0

    @property
    def energy(self) -> float:
        return sum(self.terms.values())

    @property
    def gap(self) -> float:
        """The excess as a share of the energy."""
        if self.energy == 0:
            return 0.0
        share = max(self.excess, 0.0) / self.energy
        # No energy here is negative, so zero is a lower bound too.
        return min(share, 1.0)

    def times(self, factor: float) -> "Certificate":
        """Return the certificate of the energy multiplied by `factor`."""
        terms = {name: factor * value for name, value in self.terms.items()}
        return replace(self, terms=terms, excess=factor * self.excess)

    @classmethod
    def joint(cls, parts: Sequence["Certificate"]) -> "Certificate":
        """Add up the energies of separate problems, and claim the worst of their gaps."""
        terms = {name: sum(part.terms[name] for part in parts) for name in parts[0].terms}
        worst_gap = max(part.gap for part in parts)
        iterations = sum(part.iterations for part in parts)
        return cls(terms, worst_gap * sum(terms.values()), iterations)


class Solution(NamedTuple):
    """A layer, and how near to the minimum it is."""

    layer: np.ndarray
    certificate: Certificate


class Solver(Protocol):
    """What `converge` needs of an iteration."""

    #: The fewest iterations that are worth a new certificate.
    check_every: int

    def advance(self, iterations: int, monitor: Monitor) -> None: ...

    def certify(self) -> Certificate: ...


def converge(solver: Solver, control: Control, patience: float = 1.0) -> Certificate:
    """Iterate until the gap is within the tolerance or the budget is spent.

    Between two certificates, the iterations grow by the share `patience` at most.
    """
    done = 0
    while True:
        control.monitor.check()
        found = solver.certify()
        if not math.isfinite(found.energy):
            raise FloatingPointError("The energy overflowed: choose a lambda0 nearer to the automatic one.")
        control.monitor.measured(done, found.energy, found.gap)
        if found.gap <= control.tol or done >= control.max_iterations:
            return replace(found, iterations=done)
        # The gap falls like 1/n^2 at best, which says how long a check would be wasted.
        safe_growth = (found.gap / control.tol) ** (1 / 3) - 1
        growth = min(max(safe_growth, _LEAST_GROWTH), patience)
        checks = max(1, round(growth * done / solver.check_every))
        count = min(checks * solver.check_every, control.max_iterations - done)
        solver.advance(count, control.monitor)
        done += count

"""Choosing the filters for a channel, and their blend, by their estimated risk on a sample of it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..control import Control
from ..threads import parallel_map
from .filters import Filters
from .sure import MonteCarloSure, Trial, blended

#: The search over lambda reaches a factor of six each way. Finer steps gain under 0.02 dB.
_LAMBDA_FACTOR = math.sqrt(2)
_MOST_LAMBDA_STEPS = 5
#: In pixels of a slice: one for each size of the filters.
_SLICE_STEPS = (1.0, 2.0, 4.0, 16.0)
_WORTH_RUNNING = 0.05  # the least weight for which the slowest filter is run


class Weights(NamedTuple):
    """The share of each step's output in the result."""

    tv: float
    hessian: float
    windows: float
    groups: float


class Recipe(NamedTuple):
    filters: Filters
    #: That of the TV level in the pilot. The Hessian level makes up the rest.
    tv_share: float
    weights: Weights


class _Candidate(NamedTuple):
    risk: float
    filters: Filters
    levels: list[Trial]
    tv_share: float


def _candidate(sure: MonteCarloSure, filters: Filters, control: Control) -> _Candidate:
    plain, probed = parallel_map(lambda image: filters.levels(image, control), sure.input)
    levels = [Trial(first.layer, second.layer) for first, second in zip(plain, probed, strict=True)]
    weights = sure.best_blend(levels)
    return _Candidate(sure.risk(blended(weights, levels)), filters, levels, float(weights[0]))


def _downhill(start: int, places: range, known: _Candidate, make: Callable[[int], _Candidate]) -> dict[int, _Candidate]:
    """Walk from `start`, whose candidate is `known`, while the risk falls. Return all that were tried."""
    tried = {start: known}
    best = start
    for direction in (1, -1):
        while (place := best + direction) in places and place not in tried:
            tried[place] = make(place)
            if tried[place].risk < tried[best].risk:
                best = place
    return tried


def _best_slice_step(sure: MonteCarloSure, first: Filters, control: Control) -> _Candidate:
    start = int(np.argmin(abs(np.log(np.divide(_SLICE_STEPS, first.slice_step)))))

    def at(place: int) -> _Candidate:
        return _candidate(sure, replace(first, slice_step=_SLICE_STEPS[place]), control)

    tried = _downhill(start, range(len(_SLICE_STEPS)), at(start), at)
    return min(tried.values(), key=lambda candidate: candidate.risk)


def _best_lambda(sure: MonteCarloSure, first: _Candidate, control: Control) -> _Candidate:
    """Return the best that was tried, with its lambda moved to the foot of a parabola through its neighbours."""

    def filters_at(place: float) -> Filters:
        return replace(first.filters, lam=first.filters.lam * _LAMBDA_FACTOR**place)

    places = range(-_MOST_LAMBDA_STEPS, _MOST_LAMBDA_STEPS + 1)
    tried = _downhill(0, places, first, lambda place: _candidate(sure, filters_at(place), control))
    best = min(tried, key=lambda place: tried[place].risk)
    if best in (places[0], places[-1]):
        return tried[best]
    rise_before, rise_after = (tried[best + step].risk - tried[best].risk for step in (-1, 1))
    shift = (rise_before - rise_after) / (2 * (rise_before + rise_after) or 1)
    return tried[best]._replace(filters=filters_at(best + shift))


def choose_recipe(sure: MonteCarloSure, first: Filters, control: Control) -> Recipe:
    """Search from the filters `first`."""
    is_volume = first.slice_axis is not None
    found = _best_slice_step(sure, first, control) if is_volume else _candidate(sure, first, control)
    _, filters, levels, tv_share = _best_lambda(sure, found, control)
    pilots = blended([tv_share, 1 - tv_share], levels)

    def refined(side: int) -> tuple[np.ndarray, np.ndarray]:
        windows = filters.in_windows(sure.input[side], pilots[side], control.monitor)
        return windows, filters.in_groups(sure.input[side], windows, control.monitor)

    plain, probed = parallel_map(refined, range(2))
    trials = [*levels, *map(Trial, plain, probed)]
    weights = sure.best_blend(trials)
    if weights[-1] < _WORTH_RUNNING:
        weights = np.r_[sure.best_blend(trials[:-1]), 0]
    return Recipe(filters, tv_share, Weights(*weights.tolist()))

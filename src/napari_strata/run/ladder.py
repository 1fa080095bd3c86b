"""The ladder of scales: its lambdas, its reports, and where it ends."""

import math
import statistics
from collections.abc import Iterator, Sequence

from ..core.layout import Layout
from ..core.options import Options
from ..core.report import Report
from ..models.base import Model, Square
from .frames import Outcome, Survey

_DOUBLINGS = 32  # an automatic ladder that has not ended after as many never will
_MOST_LEVELS = 512
_DOUBLINGS_PAST_NOISE = 2


def ratio_of(model: Model, options: Options) -> float:
    return options.ratio or model.default_ratio


def most_levels(model: Model, options: Options) -> int:
    """Return how many levels a run may make, or say why its ladder would never end."""
    ratio = ratio_of(model, options)
    if options.levels is not None:
        if abs(math.log10(ratio)) * (options.levels - 1) > 100:
            raise ValueError(f"{options.levels} levels at ratio {ratio:g} make lambda overflow: ask for fewer levels.")
        return options.levels
    if (ratio - 1) * (model.default_ratio - 1) <= 0:
        side = "above" if model.default_ratio > 1 else "below"
        raise ValueError(f"With ratio {ratio:g} the ladder never reaches its end: give levels, or a ratio {side} 1.")
    return min(_MOST_LEVELS, math.ceil(_DOUBLINGS / abs(math.log2(ratio))) + 2)


class Ladder:
    """One ladder for all frames: it starts with the coarsest, and ends when all are done."""

    def __init__(self, model: Model, options: Options, layout: Layout, surveys: Sequence[Survey]) -> None:
        self.model, self.options, self.layout, self.surveys = model, options, layout, surveys
        self.ratio = ratio_of(model, options)
        self._refines = model.default_ratio > 1
        firsts = [survey.first_lambda for survey in surveys if math.isfinite(survey.first_lambda)]
        self.lambda0 = (min if self._refines else max)(firsts, default=1.0)
        self.reports: list[Report] = []
        self._rule = options.stop or ("noise" if options.levels is None else None)
        self._residual_sums = [survey.variance_sum for survey in surveys]
        self._accounted = 0.0
        self._last_level = math.inf if options.levels is None else options.levels - 1

    @property
    def level(self) -> int:
        """The level that comes next."""
        return len(self.reports)

    @property
    def lam(self) -> float:
        return self.model.lambda_at(self.lambda0, self.ratio, self.level)

    @property
    def noise(self) -> float:
        return math.sqrt(sum(survey.noise_sum for survey in self.surveys) / math.prod(self.layout.shape))

    @property
    def finished(self) -> bool:
        return self.level > self._last_level

    def record(self, outcomes: Sequence[Outcome]) -> Report:
        """Take in the level just solved, one outcome per frame."""
        frames = zip(self.surveys, self._residual_sums, outcomes, strict=True)
        if self._rule and all(self._is_done(*frame) for frame in frames):
            beyond = (
                self._rule == "noise" and self._refines and self.ratio != 1 and any(o.residual_sum for o in outcomes)
            )
            further = math.ceil(_DOUBLINGS_PAST_NOISE / abs(math.log2(self.ratio))) if beyond else 0
            self._last_level = min(self._last_level, self.level + further)
        if self._rule and all(outcome.last for outcome in outcomes):
            self._last_level = self.level
        self._residual_sums = [outcome.residual_sum for outcome in outcomes]
        self._accounted += sum(outcome.accounted for outcome in outcomes)
        self.reports.append(self._report(outcomes))
        return self.reports[-1]

    def _is_done(self, survey: Survey, residual_before: float, outcome: Outcome) -> bool:
        threshold = self.options.stop_threshold
        if survey.variance_sum == 0 or outcome.last:
            return True
        if self._rule == "noise":
            return outcome.residual_sum <= max(
                self._refines * survey.white_noise_sum, threshold**2 * survey.variance_sum
            )
        if self._rule == "g-norm":
            return outcome.residual_g_norm <= threshold * survey.g_norm
        # Levels too coarse for a frame change nothing either, and must not end its ladder.
        begun = residual_before < (1 - threshold) * survey.variance_sum
        if self._rule == "layer-change":
            return begun and outcome.layer_sum <= threshold**2 * survey.variance_sum
        return begun and residual_before - outcome.residual_sum <= threshold * survey.variance_sum

    def _report(self, outcomes: Sequence[Outcome]) -> Report:
        certificates = [outcome.certificate for outcome in outcomes]
        terms = {name: sum(found.terms[name] for found in certificates) for name in certificates[0].terms}
        gap, proven = max(found.gap for found in certificates), self.model.certified
        sized = [outcome for outcome in outcomes if outcome.size_weight]
        weight = sum(outcome.size_weight for outcome in sized)
        size = sum(o.feature_size * o.size_weight / weight for o in sized) if sized else math.nan
        total, residual = sum(survey.variance_sum for survey in self.surveys), sum(self._residual_sums)
        return Report(
            level=self.level,
            lam=self.lam,
            energy=sum(terms.values()),
            gap=gap if proven else math.nan,
            converged=gap <= self.model.tol_factor * self.options.tol,
            iterations=max(found.iterations for found in certificates),
            terms=terms,
            feature_size=size * self.layout.pixel_size,
            residual_rms=math.sqrt(residual / math.prod(self.layout.shape)),
            identity_error=(self._accounted + residual - total) / (total or 1),
            stationarity=math.nan if proven else gap,
            size_range=self._size_range(outcomes),
            squares=tuple(self._squares(outcomes)),
        )

    def _size_range(self, outcomes: Sequence[Outcome]) -> tuple[float, float] | None:
        smallest = statistics.fmean(outcome.smallest_size for outcome in outcomes) * self.layout.pixel_size
        if math.isnan(smallest):
            return None
        before = self.reports[-1].size_range if self.reports else None
        return smallest, max(smallest, before[0]) if before else math.inf

    def _squares(self, outcomes: Sequence[Outcome]) -> Iterator[Square]:
        """Move the frames' squares to the axes of the image."""
        layout = self.layout
        for index, outcome in zip(layout.frame_indices(), outcomes, strict=True):
            for square in outcome.squares:
                place = dict(zip((*layout.batch_axes, *layout.grid_axes), (*index, *square.corner), strict=False))
                corner = tuple(place.get(axis, 0) for axis in range(len(layout.shape)))
                yield square._replace(axis=layout.grid_axes[square.axis], corner=corner)


def check_run(model: Model, options: Options, layout: Layout) -> None:
    """Refuse what can be refused without reading the pixels."""
    model.check(layout.geometry)
    if options.stabilise and not model.can_stabilise():
        raise ValueError(
            f"{type(model).__name__} cannot work on a square-root scale: turn off photon noise (stabilise)."
        )

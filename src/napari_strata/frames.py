"""The work on one frame: its survey before the first level, and one level with its measurements."""

import math
from dataclasses import dataclass

import numpy as np

from . import engine
from .engine.control import Certificate, Control
from .engine.grid import Grid
from .models.base import Model, Step, Task
from .options import Options


@dataclass(frozen=True)
class Survey:
    """What the ladder needs to know of a frame beforehand."""

    first_lambda: float
    #: ``|f - mean|**2``
    variance_sum: float
    #: The sum of squares that the noise is thought to have.
    noise_sum: float
    g_norm: float


@dataclass(frozen=True)
class Outcome:
    """What one level of one frame adds to the report and tells the stopping rule."""

    certificate: Certificate
    accounted: float
    feature_size: float
    size_weight: float
    layer_sum: float
    residual_sum: float
    residual_g_norm: float


def survey_frame(frame: np.ndarray, grid: Grid, model: Model, options: Options, control: Control) -> Survey:
    control.monitor.check()
    to_noise = options.stop == "noise" or (options.stop is None and options.levels is None)
    return Survey(
        first_lambda=options.lambda0 or model.first_lambda(frame, grid, control),
        variance_sum=engine.variance_sum(frame),
        noise_sum=engine.estimate_noise(frame, grid) ** 2 * frame.size if to_noise else math.nan,
        g_norm=_g_norm(frame, grid, options, control),
    )


def solve_frame(task: Task, model: Model, options: Options) -> tuple[Step, Outcome]:
    step = model.step(task)
    size, weight = engine.feature_size(step.layer, task.grid)
    return step, Outcome(
        certificate=step.certificate,
        accounted=step.accounted,
        feature_size=size,
        size_weight=weight,
        layer_sum=engine.variance_sum(step.layer) if options.stop == "layer-change" else math.nan,
        residual_sum=engine.variance_sum(step.remainder),
        residual_g_norm=_g_norm(step.remainder, task.grid, options, task.control),
    )


def _g_norm(frame: np.ndarray, grid: Grid, options: Options, control: Control) -> float:
    if options.stop != "g-norm":
        return math.nan
    lower, upper = engine.bracket_g_norm(frame, grid, control.monitor)
    return math.sqrt(lower * upper)

"""Writing the blended tiles as the level, and adding up their measurements to those of the whole frame."""

import math
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ... import engine
from ...engine.control import Certificate, Monitor
from ...engine.grid import Grid
from ...run.frames import Outcome
from ...run.ladder import Rung
from ..boxes import relative, shape_of
from ..keys import Key, frame_of, tile_of
from ..workspace import Workspace, remainder_name
from .blending import blended
from .moments import moments, variance_sum
from .scales import FIELD, TILE, array_name


class Share(TypedDict):
    """What a tile adds to the sums over its frame."""

    #: The two terms of the energy, and the duality gap.
    tv: float
    fidelity: float
    excess: float
    #: The total variation channel by channel, and the L1 distance from the median. They give the feature size.
    surface: float
    volume: float
    #: The `moments` of each.
    layer: Any
    residual: Any


class _Solution(NamedTuple):
    """The blended solution on one tile."""

    layer: np.ndarray
    gradient: np.ndarray
    field: np.ndarray
    divergence: np.ndarray


def _blended_solution(workspace: Workspace, level: int, key: Key) -> _Solution:
    tiling = workspace.tiling
    own_box = tiling.box(tile_of(key))
    box = tiling.grown(own_box, margins=[1] * len(own_box))  # differences reach one pixel further
    grid = replace(tiling.grid, shape=shape_of(box))

    layer = blended(workspace.scratch, array_name(TILE, level, scale=0), frame_of(key), tiling, box)
    layer = layer.astype(workspace.plan.dtype)
    field = blended(workspace.scratch, array_name(FIELD, level, scale=0), frame_of(key), tiling, box)
    lengths = np.sqrt(np.einsum("ca...,ca...->...", field, field))
    field /= np.maximum(lengths, 1)  # rounding may have left the unit ball

    inside: Any = (..., *relative(own_box, to=box))
    return _Solution(
        layer=layer[inside],
        gradient=grid.gradient(layer.astype(float))[inside],
        field=field[inside],
        divergence=grid.divergence(field)[inside],
    )


def _share(solution: _Solution, remainder: np.ndarray, lam: float, medians: np.ndarray) -> Share:
    layer = solution.layer
    squared_slopes = np.einsum("ca...,ca...->c...", solution.gradient, solution.gradient)
    tv = np.sqrt(squared_slopes.sum(axis=0)).sum()
    # Both parts of the gap vanish at the minimiser.
    tv_gap = tv - np.sum(solution.gradient * solution.field)
    fidelity_gap = lam * engine.sum_of_squares(remainder + solution.divergence / (2 * lam))
    heights = layer.reshape(len(layer), -1) - medians[:, None]
    return Share(
        tv=tv,
        fidelity=lam * engine.sum_of_squares(remainder),
        excess=tv_gap + fidelity_gap,
        surface=np.sqrt(squared_slopes).sum(),
        volume=abs(heights).sum(),
        layer=moments(layer),
        residual=moments(remainder),
    )


def settle_tile(workspace: Workspace, rung: Rung, medians_by_frame: list[Any], key: Key, _monitor: Monitor) -> Share:
    """Write a tile of the level and of the new remainder."""
    solution = _blended_solution(workspace, rung.level, key)
    before = workspace.scratch.get(remainder_name(rung.level), key)
    workspace.write("layers", key, solution.layer, rung.level)
    remainder = before - solution.layer
    workspace.scratch.put(remainder_name(rung.level + 1), key, remainder)
    medians = np.array(medians_by_frame[frame_of(key)])
    return _share(solution, remainder, rung.lam, medians)


def frame_outcome(shares: list[Share], grid: Grid, lam: float, iterations: int) -> Outcome:
    tv = sum(share["tv"] for share in shares)
    fidelity = sum(share["fidelity"] for share in shares)
    excess = sum(share["excess"] for share in shares)
    surface = sum(share["surface"] for share in shares)
    volume = sum(share["volume"] for share in shares)
    layer_sum = variance_sum([share["layer"] for share in shares])

    feature_size = math.nan
    if surface:
        diameter = 2 * grid.dimension * volume / surface  # of the ball with this ratio of volume to surface
        feature_size = min(diameter, grid.extent)
    return Outcome(
        certificate=Certificate({"tv": tv, "fidelity": fidelity}, excess, iterations),
        accounted=tv / lam + layer_sum,
        feature_size=feature_size,
        size_weight=surface,
        layer_sum=layer_sum,
        residual_sum=variance_sum([share["residual"] for share in shares]),
    )

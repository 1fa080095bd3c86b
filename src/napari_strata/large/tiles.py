"""The (BV, L2) level of a frame that does not fit, on overlapping tiles.

The remainder is reduced fourfold, again and again, until it fits in one tile. From there back up,
each tile is solved with a halo whose rim is pinned to the solution one scale coarser, which carries
what reaches across the whole frame. Neighbouring tiles are then blended, layer and dual field alike.
A blend of fields in the unit ball stays in it, so the duality gap of the whole frame is a true one.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import engine
from ..engine.control import Certificate, Monitor
from ..engine.grid import Grid, along
from ..engine.numerics.cascade import coarser, restrict
from ..models.bvl2 import coarsest_lambda
from ..run.frames import Outcome, Survey
from .scheduler import Key, Scheduler
from .scratch import Box, Tiling, intersection, relative, shape_of
from .tasks import Workspace

_LARGEST_HALO = 96
_RIM, _RIM_FACTOR = 4, 1e-6
_SURVEYED_SIZE = 2**21


def _halos(tiling: Tiling) -> tuple[int, ...]:
    widest = _LARGEST_HALO if tiling.grid.dimension < 3 else _LARGEST_HALO // 4
    return tuple(max(min(side // 4, widest), 2 * _RIM + 4) for side in tiling.sides)


def padded_size(tiling: Tiling) -> int:
    return math.prod(min(s + 2 * h, n) for s, h, n in zip(tiling.sides, _halos(tiling), tiling.grid.shape, strict=True))


def _factors(fine: Grid, coarse: Grid) -> list[int]:
    return [round(wide / narrow) for wide, narrow in zip(coarse.spacing, fine.spacing, strict=True)]


def _moments(frame: np.ndarray) -> np.ndarray:
    """Return the count, and each channel's mean and sum of squares about it."""
    lines = frame.reshape(len(frame), -1)
    means = lines.mean(axis=1, dtype=float)
    return np.stack([np.full(len(frame), lines.shape[1]), means, np.square(lines - means[:, None]).sum(axis=1)])


def _variance_sum(parts: list[Any]) -> float:
    counts, means, squares = np.moveaxis(np.array(parts), 1, 0)
    return float(squares.sum() + np.sum(counts * (means - np.average(means, 0, counts)) ** 2))


@dataclass(frozen=True)
class Tiled:
    workspace: Workspace

    @functools.cached_property
    def scales(self) -> list[Tiling]:
        """The tilings from the frame's own to the one that is a single tile."""
        scales, limit = [self.workspace.tiling], padded_size(self.workspace.tiling)
        while scales[-1].grid.size > limit and (half := coarser(scales[-1].grid)) is not None:
            scales.append(replace(scales[-1], grid=(half.size > limit and coarser(half)) or half))
        if len(scales) == 1:
            scales.append(scales[0])
        return [*scales[:-1], Tiling(scales[-1].grid, scales[-1].grid.shape)]

    def _keys(self, scale: int) -> list[Key]:
        return [
            (frame, *tile)
            for frame in range(self.workspace.plan.layout.frame_count)
            for tile in self.scales[scale].tiles()
        ]

    @staticmethod
    def _name(kind: str, level: int, scale: int) -> str:
        return f"remainder {level}" if (kind, scale) == ("remainder", 0) else f"level {level}/{kind} {scale}"

    def _per_frame(self, values: list[Any]) -> list[list[Any]]:
        count = len(values) // self.workspace.plan.layout.frame_count
        return [values[start : start + count] for start in range(0, len(values), count)]

    def _reduce(self, level: int, scale: int, key: Key, monitor: Monitor) -> None:
        fine, coarse, scratch = self.scales[scale - 1], self.scales[scale], self.workspace.scratch
        box, factors, plan = coarse.box(key[1:]), _factors(fine.grid, coarse.grid), self.workspace.plan
        reduced = np.empty((plan.layout.channels, *shape_of(box)), plan.dtype)
        covered = fine.grown(tuple(slice(s.start * f, s.stop * f) for s, f in zip(box, factors, strict=True)), 0)
        for tile in fine.tiles(covered):
            monitor.check()
            piece = scratch.get(self._name("remainder", level, scale - 1), (key[0], *tile))
            for limit in (1, 2):
                shape = tuple(-(-n // 2) if f > limit else n for n, f in zip(piece.shape[1:], factors, strict=True))
                piece = restrict(piece, replace(fine.grid, shape=shape))
            place = tuple(slice(s.start // f, -(-s.stop // f)) for s, f in zip(fine.box(tile), factors, strict=True))
            reduced[:, *relative(place, box)] = piece
        scratch.put(self._name("remainder", level, scale), key, reduced)

    def _reduce_all(self, scheduler: Scheduler, level: int) -> None:
        for scale in range(1, len(self.scales)):
            scheduler.map(
                self.workspace.scratch,
                f"reduced {level} {scale}",
                functools.partial(self._reduce, level, scale),
                self._keys(scale),
            )

    def _begin(self, means: list[np.ndarray], key: Key, _monitor: Monitor) -> dict[str, Any]:
        frame, holes = self.workspace.original(key), self.workspace.holes(key)
        for channel in range(len(frame) if holes is not None else 0):
            if holes is not None and holes[channel].all():
                frame[channel] = means[key[0]][channel]
        self.workspace.scratch.put("remainder 0", key, frame)
        grid = replace(self.workspace.tiling.grid, shape=frame.shape[1:])
        return {
            "moments": _moments(frame),
            "noise": np.square(engine.estimate_noise(frame, grid)) * frame.size,
        }

    def _first_lambda(self, key: Key, monitor: Monitor) -> float:
        scale = next(
            (n for n, tiling in enumerate(self.scales) if tiling.grid.size <= _SURVEYED_SIZE), len(self.scales) - 1
        )
        tiling = self.scales[scale]
        frame = self.workspace.scratch.gather(
            self._name("remainder", 0, scale), key[0], tiling, tuple(slice(0, n) for n in tiling.grid.shape)
        )
        return coarsest_lambda(frame, tiling.grid, self.workspace.plan.control(monitor))

    def surveys(self, scheduler: Scheduler, readings: list[Any]) -> list[Survey]:
        workspace, frames = self.workspace, self._per_frame(readings)
        means = [
            np.sum([t["sums"] for t in f], axis=0) / np.maximum(np.sum([t["counts"] for t in f], axis=0), 1)
            for f in frames
        ]
        begun = self._per_frame(
            scheduler.map(workspace.scratch, "begun", functools.partial(self._begin, means), workspace.keys)
        )
        self._reduce_all(scheduler, 0)
        firsts = scheduler.map(
            workspace.scratch, "first", self._first_lambda, [(frame,) for frame in range(len(frames))]
        )
        surveys = []
        for first, tiles in zip(firsts, begun, strict=True):
            variance, (noise, white) = (
                _variance_sum([t["moments"] for t in tiles]),
                np.sum([t["noise"] for t in tiles], axis=0),
            )
            finest = (
                math.sqrt(workspace.tiling.grid.size / variance) * 4 if variance else math.inf
            )  # if all is averaged away
            surveys.append(
                Survey(workspace.plan.options.lambda0 or min(first, finest), variance, noise, white, math.nan, None)
            )
        return surveys

    def _guide(self, level: int, scale: int, frame: int, box: Box) -> np.ndarray:
        """Return the solution of the next coarser scale, on a box of this one."""
        coarse = self.scales[scale + 1]
        factors = _factors(self.scales[scale].grid, coarse.grid)
        under = tuple(slice(s.start // f, -(-s.stop // f)) for s, f in zip(box, factors, strict=True))
        guide = self.workspace.scratch.gather(self._name("layer", level, scale + 1), frame, coarse, under)
        for axis, (part, base, factor) in enumerate(zip(box, under, factors, strict=True)):
            guide = guide.take(np.arange(part.start, part.stop) // factor - base.start, axis + 1)
        return guide

    def _kept(self, scale: int, tile: tuple[int, ...]) -> Box:
        tiling = self.scales[scale]
        return tiling.grown(tiling.box(tile), [halo // 2 for halo in _halos(tiling)])

    def _solve(self, level: int, lam: float, scale: int, key: Key, monitor: Monitor) -> int:
        tiling, scratch = self.scales[scale], self.workspace.scratch
        box = tiling.grown(tiling.box(key[1:]), _halos(tiling))
        data = scratch.gather(self._name("remainder", level, scale), key[0], tiling, box)
        rim = np.zeros((1, *shape_of(box)), bool)
        for axis, (part, size) in enumerate(zip(box, tiling.grid.shape, strict=True)):
            rim[along(axis, slice(_RIM))] |= part.start > 0
            rim[along(axis, slice(-_RIM, None))] |= part.stop < size
        factor = np.where(rim, _RIM_FACTOR, 1).astype(data.dtype) if rim.any() else None
        if factor is not None:
            data = np.where(rim, self._guide(level, scale, key[0], box), data)
        grid, control = replace(tiling.grid, shape=shape_of(box)), self.workspace.plan.control(monitor)
        layer, field, certificate = engine.solve_rof_with_field(
            data, grid, lam, replace(control, tol=control.tol / 2), factor
        )
        kept = relative(self._kept(scale, key[1:]), box)
        scratch.put(self._name("tile", level, scale), key, layer[:, *kept])
        if scale == 0:
            scratch.put(self._name("field", level, scale), key, field[:, :, *kept])
        return certificate.iterations

    def _blended(self, kind: str, level: int, scale: int, frame: int, box: Box) -> np.ndarray:
        """Return the mean of the tiles that meet a box, each weighted by the distance from its own edge."""
        tiling, total = self.scales[scale], np.zeros(shape_of(box))
        blend: Any = None
        for tile in tiling.tiles(tiling.grown(box, [halo // 2 for halo in _halos(tiling)])):
            kept = self._kept(scale, tile)
            part = intersection(kept, box)
            if min(shape_of(part)) > 0:
                ramps = [
                    np.minimum(np.arange(p.start, p.stop) - k.start, k.stop - 1 - np.arange(p.start, p.stop)) + 0.5
                    for p, k in zip(part, kept, strict=True)
                ]
                weight = functools.reduce(np.multiply.outer, ramps)
                values = self.workspace.scratch.get(
                    self._name(kind, level, scale), (frame, *tile), relative(part, kept)
                )
                blend = np.zeros((*values.shape[: -len(box)], *total.shape)) if blend is None else blend
                blend[..., *relative(part, box)] += weight * values
                total[relative(part, box)] += weight
        return np.asarray(blend / total)

    def _blend(self, level: int, scale: int, key: Key, _monitor: Monitor) -> list[float]:
        layer = self._blended("tile", level, scale, key[0], self.scales[scale].box(key[1:])).astype(
            self.workspace.plan.dtype
        )
        self.workspace.scratch.put(self._name("layer", level, scale), key, layer)
        return list(np.median(layer.reshape(len(layer), -1), axis=1).tolist())

    def _settle(self, level: int, lam: float, medians: list[Any], key: Key, _monitor: Monitor) -> dict[str, Any]:
        """Write a tile of the level, and return its share of the whole frame's sums."""
        workspace, tiling = self.workspace, self.workspace.tiling
        core = tiling.box(key[1:])
        box = tiling.grown(core, 1)
        grid = replace(tiling.grid, shape=shape_of(box))
        inside: Any = (..., *relative(core, box))
        u, p = (
            self._blended("tile", level, 0, key[0], box).astype(workspace.plan.dtype),
            self._blended("field", level, 0, key[0], box),
        )
        p /= np.maximum(np.sqrt(np.einsum("ca...,ca...->...", p, p)), 1)
        layer, slopes, pull = u[inside], grid.gradient(u.astype(float))[inside], grid.divergence(p)[inside]
        before = workspace.scratch.get(f"remainder {level}", key)
        workspace.write("layers", key, layer, level)
        workspace.scratch.put(f"remainder {level + 1}", key, remainder := before - layer)
        squares = np.einsum("ca...,ca...->c...", slopes, slopes)
        variation = np.sqrt(squares.sum(axis=0)).sum()
        return {
            "tv": variation,
            "fidelity": lam * engine.sum_of_squares(remainder),
            "excess": variation
            - np.sum(slopes * p[inside])
            + lam * engine.sum_of_squares(remainder + pull / (2 * lam)),
            "surface": np.sqrt(squares).sum(),
            "volume": abs(layer.reshape(len(layer), -1) - np.array(medians[key[0]])[:, None]).sum(),
            "layer": _moments(layer),
            "residual": _moments(remainder),
        }

    def outcomes(self, scheduler: Scheduler, level: int, lam: float) -> list[Outcome]:
        scratch, medians, iterations = self.workspace.scratch, list[Any](), list[int]()
        self._reduce_all(scheduler, level)
        for scale in reversed(range(len(self.scales))):
            keys, solve = self._keys(scale), functools.partial(self._solve, level, lam, scale)
            iterations = scheduler.map(scratch, f"solved {level} {scale}", solve, keys, None if scale else level)
            if scale:
                found = scheduler.map(
                    scratch, f"blended {level} {scale}", functools.partial(self._blend, level, scale), keys
                )
                medians = medians or found
        shares = scheduler.map(
            scratch, f"settled {level}", functools.partial(self._settle, level, lam, medians), self.workspace.keys
        )
        return [self._outcome(tiles, lam, max(iterations)) for tiles in self._per_frame(shares)]

    def _outcome(self, tiles: list[Any], lam: float, iterations: int) -> Outcome:
        tv, fidelity, excess, surface, volume = (
            sum(t[name] for t in tiles) for name in ("tv", "fidelity", "excess", "surface", "volume")
        )
        layer_sum, grid = _variance_sum([tile["layer"] for tile in tiles]), self.workspace.tiling.grid
        return Outcome(
            certificate=Certificate({"tv": tv, "fidelity": fidelity}, excess, iterations),
            accounted=tv / lam + layer_sum,
            feature_size=min(2 * grid.dimension * volume / surface, grid.extent) if surface else math.nan,
            size_weight=surface,
            layer_sum=layer_sum,
            residual_sum=_variance_sum([tile["residual"] for tile in tiles]),
        )

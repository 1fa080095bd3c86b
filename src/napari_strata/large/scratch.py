"""The working files of a run. Each appears whole or not at all, so that any task can be run again."""

import itertools
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..engine.grid import Grid
from ..store.record import plain, revived

Box = tuple[slice, ...]
Tile = tuple[int, ...]


def relative(box: Box, to: Box) -> Box:
    return tuple(slice(part.start - base.start, part.stop - base.start) for part, base in zip(box, to, strict=True))


def intersection(box: Box, other: Box) -> Box:
    return tuple(slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(box, other, strict=True))


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box)


@dataclass(frozen=True)
class Tiling:
    grid: Grid
    sides: tuple[int, ...]

    def grown(self, box: Box, margins: Any) -> Box:
        ends = zip(box, np.broadcast_to(margins, len(box)).tolist(), self.grid.shape, strict=True)
        return tuple(slice(max(part.start - margin, 0), min(part.stop + margin, size)) for part, margin, size in ends)

    def box(self, tile: Tile) -> Box:
        return self.grown(tuple(slice(n * side, (n + 1) * side) for n, side in zip(tile, self.sides, strict=True)), 0)

    def tiles(self, box: Box | None = None) -> Iterator[Tile]:
        """Yield all tiles, or those that meet a box."""
        parts = zip(box or [slice(0, size) for size in self.grid.shape], self.sides, strict=True)
        return itertools.product(*(range(part.start // side, -(-part.stop // side)) for part, side in parts))


def _publish(path: Path, write: Callable[[BinaryIO], Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}")
    with open(temporary, "wb") as file:
        write(file)
    os.replace(temporary, path)


@dataclass(frozen=True)
class Scratch:
    """Arrays and notes, by a name and a key of numbers."""

    folder: Path

    def _path(self, name: str, key: tuple[int, ...], suffix: str) -> Path:
        return self.folder / name / ("_".join(map(str, key)) + suffix)

    def put(self, name: str, key: tuple[int, ...], array: np.ndarray) -> None:
        _publish(self._path(name, key, ".npy"), lambda file: np.save(file, array))

    def get(self, name: str, key: tuple[int, ...], box: Box = ()) -> np.ndarray:
        """Read an array, or a box on its last axes."""
        return np.array(np.load(self._path(name, key, ".npy"), mmap_mode="r")[..., *box], order="C")

    def gather(self, name: str, frame: int, tiling: Tiling, box: Box) -> np.ndarray:
        """Read a box of a frame that is kept in tiles."""
        pieces = [(intersection(box, tiling.box(tile)), tile) for tile in tiling.tiles(box)]
        arrays = [self.get(name, (frame, *tile), relative(part, tiling.box(tile))) for part, tile in pieces]
        whole = np.empty((len(arrays[0]), *shape_of(box)), arrays[0].dtype)
        for (part, _), array in zip(pieces, arrays, strict=True):
            whole[:, *relative(part, box)] = array
        return whole

    def note(self, name: str, key: tuple[int, ...], value: Any) -> None:
        _publish(
            self._path(f"notes/{name}", key, ".json"), lambda file: file.write(json.dumps(plain([value])).encode())
        )

    def noted(self, name: str, key: tuple[int, ...]) -> tuple[Any, ...]:
        """Return the note in a tuple, which is empty if there is none."""
        try:
            return tuple(revived(json.loads(self._path(f"notes/{name}", key, ".json").read_bytes())))
        except (FileNotFoundError, ValueError):
            return ()

    def drop(self, name: str) -> None:
        shutil.rmtree(self.folder / name, ignore_errors=True)

"""Going through the tiles of a grid, each with its halo and its share of the progress."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...engine.control import Monitor, Stage
from ...tiles.boxes import Box, intersection, relative, whole_box
from ...tiles.tiling import Tiling


class StagedTile(NamedTuple):
    box: Box
    with_halo: Box
    monitor: Monitor

    @property
    def inside(self) -> Box:
        """Where `box` lies in an array that covers `with_halo`."""
        return relative(self.box, to=self.with_halo)


def staged_tiles(
    tiling: Tiling, halo: Sequence[int], monitor: Monitor, wanted: Box | None = None
) -> Iterator[StagedTile]:
    """Yield all tiles, or their parts within `wanted`."""
    wanted = wanted or whole_box(tiling.grid.shape)
    boxes = [intersection(tiling.box(place), wanted) for place in tiling.tiles(wanted)]
    for number, box in enumerate(boxes):
        stage = Stage(monitor, number / len(boxes), (number + 1) / len(boxes))
        stage.reached(0)
        yield StagedTile(box, tiling.grown(box, halo), stage)
    monitor.reached(1)

"""``strata correct-shading --share-field``: one field for all inputs of one size."""

import argparse
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from ..core import intake
from ..core.layout import Layout
from ..jobs import CorrectShading
from ..jobs.fitting_shading import Shading, shading_of
from .inputs import read_input
from .items import Item
from .progress_bar import ProgressBar
from .terminal import Terminal


def _kind_of_frame(layout: Layout) -> tuple[object, ...]:
    return layout.grid.shape, layout.channels


class SharedShading:
    """Fits a field when the first image that needs it has its turn."""

    def __init__(self, items: Iterable[Item], arguments: argparse.Namespace, terminal: Terminal) -> None:
        self._arguments, self._terminal = arguments, terminal
        self._groups: dict[tuple[object, ...], dict[Item, str | None]] = {}
        self._fitted: dict[tuple[object, ...], Shading] = {}
        for item in items:
            with suppress(ValueError, OSError):  # its own turn will say why
                image, layout = read_input(item, arguments)
                self._groups.setdefault(_kind_of_frame(layout), {})[item] = image.fingerprint

    def fingerprints(self, layout: Layout) -> list[str | None]:
        """Return what changes if an image that shares this one's field does."""
        return list(self._groups[_kind_of_frame(layout)].values())

    def applied_by(self, job: CorrectShading, layout: Layout) -> CorrectShading:
        """Return the job with the field that this image shares."""
        kind = _kind_of_frame(layout)
        group = list(self._groups[kind])

        def open_one(number: int) -> tuple[object, Layout]:
            image, own_layout = read_input(group[number], self._arguments)
            return intake.as_array(image.without_alpha), own_layout

        if kind not in self._fitted:
            with ProgressBar(self._terminal, "the shared field") as bar:
                self._fitted[kind] = shading_of(job, len(group), open_one, bar)
            self._terminal.tell(f"One field for {len(group)} images like {group[0]}.")
        field, offset = self._fitted[kind]
        return replace(job, saved_field=field, offset=offset if job.dark is None else None, mask=None)

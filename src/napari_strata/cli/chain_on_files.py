"""A chain as a command runs it: with the flags' axes, each image's own mask, and fields that the images share."""

import argparse
import tempfile
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core import intake
from ..core.layout import Layout
from ..jobs import CorrectShading
from ..jobs.fitting_shading import Shading, shading_of
from ..jobs.shared_frames import MOST_FRAMES
from ..run.channels.sampling import spread_out
from ..run.observer import EXPLAINED, Observer
from ..studies.chain import Chain, Ending
from .inputs import Input, read_for
from .items import Item
from .label_files import OwnImages
from .terminal import Terminal

#: Returns unread pixels and their layout.
_Opener = Callable[[], tuple[Any, Layout]]


def _kind_of_frame(layout: Layout) -> tuple[object, ...]:
    return layout.grid.shape, layout.channels


class _Unheard(Observer):
    """For steps whose warnings are told when their image has its own turn."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def check(self) -> None:
        self._observer.check()

    def warn(self, message: str, category: type[Warning] = UserWarning) -> None:
        pass


class ChainOnFiles:
    """Images of one size share the field of a step with --share-field. It is fitted when the first has its turn."""

    def __init__(
        self, chain: Chain, items: Iterable[Item], own: OwnImages, arguments: argparse.Namespace, terminal: Terminal
    ) -> None:
        self._chain, self._arguments, self._terminal = chain, arguments, terminal
        self._own_files = lru_cache(maxsize=1)(own.of)  # which lists a folder
        chain.links[0].is_spacing_typed = bool(arguments.spacing)
        #: For each kind of frame, its images with their fingerprints.
        self._groups: dict[tuple[object, ...], dict[Item, str | None]] = {}
        self._fields: dict[tuple[object, ...], Shading] = {}
        for item in items if chain.shares_a_field else ():
            with suppress(*EXPLAINED):  # its own turn will say why
                image, layout = self.read(item)
                self._groups.setdefault(_kind_of_frame(layout), {})[item] = image.fingerprint

    def read(self, item: Item) -> Input:
        return read_for(self._chain.links[0], item, self._arguments)

    def fingerprints(self, item: Item, layout: Layout) -> list[object]:
        """Return what changes if a step does, or another file on which this image's answer depends."""
        own_files = [(file, file.stat().st_mtime_ns) for file in self._own_files(item.path).values()]
        group = self._groups.get(_kind_of_frame(layout))
        return [self._chain.fingerprints, own_files, group and list(group.values())]

    def up_to_the_last(
        self, item: Item, given: Input, observer: Observer, scratch: Path, chain: Chain | None = None
    ) -> AbstractContextManager[Ending]:
        """See `Chain.up_to_the_last`. `chain` may be a beginning of the whole one."""
        share = partial(self._with_shared_field, _kind_of_frame(given.layout), observer, scratch)
        own = self._own_files(item.path)
        return (chain or self._chain).up_to_the_last(given.image, observer, own, given.layout, scratch, share)

    def _with_shared_field(
        self, kind: tuple[object, ...], observer: Observer, scratch: Path, number: int, job: CorrectShading
    ) -> CorrectShading:
        """Return the job of the step with this number."""
        if (number, kind) not in self._fields:
            group = list(self._groups[kind])
            with ExitStack() as files:
                if number:
                    folder = files.enter_context(tempfile.TemporaryDirectory(prefix=".strata-steps-", dir=scratch))
                    openers = self._before_step(number, group, observer, Path(folder))
                else:
                    openers = [partial(self._pixels, item) for item in group]
                self._fields[number, kind] = shading_of(job, len(openers), lambda image: openers[image](), observer)
            self._terminal.tell(f"One field for {len(group)} images like {group[0]}.")
        field, offset = self._fields[number, kind]
        return replace(job, saved_field=field, offset=offset if job.dark is None else None, mask=None)

    def _pixels(self, item: Item) -> tuple[Any, Layout]:
        image, layout = self.read(item)
        return intake.as_array(image.without_alpha), layout

    def _before_step(self, number: int, group: list[Item], observer: Observer, folder: Path) -> list[_Opener]:
        """Return what the earlier steps make of the images, which waits in the folder."""
        import dask.array

        openers: list[_Opener] = []
        beginning = self._chain.before_sharing(number)
        for count, place in enumerate(spread_out(len(group), MOST_FRAMES)):
            item, file = group[place], folder / f"{count}.npy"
            with (
                suppress(*EXPLAINED),
                self.up_to_the_last(item, self.read(item), _Unheard(observer), folder, beginning) as ending,
            ):
                assert isinstance(ending, tuple)
                run = ending[0]
                on_disk = np.lib.format.open_memmap(file, "w+", np.float32, run.layout.shape)
                dask.array.store(dask.array.asarray(run.image), on_disk)
                openers.append(partial(_mapped, file, run.layout))
                del on_disk  # Windows removes no file that is mapped
        return openers


def _mapped(file: Path, layout: Layout) -> tuple[Any, Layout]:
    return np.load(file, mmap_mode="r"), layout

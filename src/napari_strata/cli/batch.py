"""A chain of steps on each image among the inputs of a command, into a file for each."""

import argparse
from pathlib import Path
from typing import Any

from ..core import atomic, intake
from ..core.image import Image
from ..core.layout import Layout
from ..io.writers.by_suffix import SUFFIXES, check_fits, checked_file_target, stamp_in, type_for, write_array
from ..large.answer_files import file_ending, stamp_of
from ..large.large_job import holds_unfinished_job, write_job
from ..results.decomposition import Decomposition
from ..run.channels.job_run import answer_fits_in_memory
from ..run.channels.remarks import remarks
from ..store.history import DECOMPOSE
from ..store.record import add_stamp, store_stamp
from ..studies.bids import Derivative
from ..studies.chain import Chain, Ending
from .arguments import UsageError, misused
from .chain_on_files import ChainOnFiles
from .cluster import connected
from .inputs import Input
from .items import Item
from .label_files import OwnImages
from .outputs import output_paths
from .progress_bar import ProgressBar
from .terminal import Entry, Terminal

#: An output with one of these is meant as a file, and must not become a folder.
_UNWRITABLE_SUFFIXES = (
    ".jpg",
    ".jpeg",
    ".dcm",
    ".nrrd",
    ".mrc",
    ".mgz",
    ".npy",
    ".h5",
    ".czi",
    ".nd2",
    ".csv",
    ".zarr",
)
_STORE_SUFFIX = ".strata.zarr"


class Batch:
    """The settings of one command, applied to one image after another."""

    def __init__(self, chain: Chain, arguments: argparse.Namespace, terminal: Terminal) -> None:
        self.chain, self.arguments, self.terminal = chain, arguments, terminal
        self.client: Any = None
        self._makes_stores = chain.last.step.name == DECOMPOSE
        endings = (_STORE_SUFFIX,) if self._makes_stores else SUFFIXES
        name = arguments.output.name.lower()
        if name.endswith((*_UNWRITABLE_SUFFIXES, *SUFFIXES)) and not name.endswith(endings):
            raise UsageError(f"--output must end in one of {', '.join(endings)}, or be a folder.")
        self._is_named = name.endswith(endings) or arguments.bids
        self._derivative = self._checked_derivative(is_one_file=name.endswith(endings)) if arguments.bids else None
        targets = self._targets(endings)
        self._own_images = OwnImages(arguments, [item.path for item in targets])
        self.targets = {item: target for item, target in targets.items() if self._is_a_specimen(item.path)}
        self._on_files = ChainOnFiles(chain, self.targets, self._own_images, arguments, terminal)

    def _checked_derivative(self, *, is_one_file: bool) -> Derivative:
        if len(self.arguments.inputs) > 1 or is_one_file or self._makes_stores:
            raise UsageError("--bids takes the top folder of one study, and writes images into a folder.")
        with misused():
            return Derivative(self.arguments.inputs[0], self.arguments.output, self.chain.outcome)

    def _targets(self, endings: tuple[str, ...]) -> dict[Item, Path]:
        if self._derivative is None:
            return output_paths(self.arguments, self.terminal, "", single_endings=endings)
        with misused():
            images, left_alone = self._derivative.images()
        if left_alone:
            self.terminal.tell(
                f"Left alone {len(left_alone)} masks, label maps or phase images, such as {left_alone[0].name}."
            )
        if not images:
            raise UsageError(f"{self.arguments.inputs[0]} has no images in folders such as sub-01/anat.")
        return {Item(image): self._derivative.target(image) for image in images}

    def _is_a_specimen(self, path: Path) -> bool:
        """A file that was found in a folder may be a mask, or what an earlier run of this command left there."""
        if path in self.arguments.inputs:
            return True
        is_in_the_output = path.resolve().is_relative_to(self.arguments.output.resolve())
        is_an_answer = is_in_the_output and stamp_in(path).startswith(f"napari-strata {self.arguments.command} ")
        return not is_an_answer and not self._own_images.include(path)

    def _target(self, item: Item, image: Image, layout: Layout) -> Path:
        target = self.targets[item]
        if self._is_named:
            return target
        if self._makes_stores:
            return target.with_name(f"{target.name}.{self.chain.outcome}{_STORE_SUFFIX}")
        is_large = not answer_fits_in_memory(layout, intake.result_dtype(image.data))
        return target.with_name(target.name + file_ending(self.chain.outcome, image, beyond_memory=is_large))

    def process(self, item: Item) -> Entry:
        image, layout = self._on_files.read(item)
        target = self._target(item, image, layout)
        settings = *self._on_files.fingerprints(item, layout), self.arguments.dtype
        stamp = stamp_of(self.arguments.command, image, layout, settings)
        if self._is_done(item.path, target, stamp):
            self.terminal.say(f"{item}: skipped, since {target} is done.")
            entry: Entry = {"status": "skipped", "output": str(target), "warnings": list(image.notes)}
        else:
            entry = self._make(item, image, layout, target, stamp)
        if self._derivative is not None:
            self._derivative.describe(item.path, [link.step for link in self.chain.links])
        return entry

    def _make(self, item: Item, image: Image, layout: Layout, target: Path, stamp: str) -> Entry:
        for note in image.notes:
            self.terminal.warn(note)
        self.terminal.check_target(target)
        dtype = None
        if not self._makes_stores:
            dtype = type_for(target, self.arguments.dtype, image.data.dtype)
            check_fits(target, layout.shape, image.axes)
            checked_file_target(target, overwrite=True)
        atomic.check_writable(target.resolve())
        bar = ProgressBar(self.terminal, image.name)
        with bar, self._on_files.up_to_the_last(item, Input(image, layout), bar, target.parent) as ending:
            entry = self._write(ending, target, stamp, dtype, bar)
        self.terminal.say(" ".join([f"{item} ({image.axes} {layout.shape}) -> {target}", *entry.get("found", ())]))
        return {"output": str(target), "warnings": [*image.notes, *bar.warnings], **entry, "converged": bar.converged}

    def _write(self, ending: Ending, target: Path, stamp: str, dtype: Any, bar: ProgressBar) -> Entry:
        if isinstance(ending, Decomposition):
            ending.save(target, overwrite=True)
            add_stamp(target, stamp)
            return {}
        entry: Entry = {}
        # Only --overwrite replaces a sidecar that is there.
        overwrite = self.arguments.overwrite or self._derivative is not None
        if isinstance(ending, tuple):
            (run, origin), tile = ending, self.arguments.tile
            if self.client is not None or holds_unfinished_job(target) or not run.fits_in_memory():
                where = {"tile": tile, "client": self.client, "stamp": stamp, "dtype": dtype}
                answer = write_job(run, origin, target, bar, overwrite=overwrite, **where)
                return {"found": remarks(answer.findings, run.layout)}
            answer = run.whole(bar, tile)
            ending, entry = Image(data=answer.values, **vars(origin)), {"found": remarks(answer.findings, run.layout)}
        assert isinstance(ending, Image)
        for warning in write_array(
            target, ending.data, ending.axes, ending, overwrite=overwrite, stamp=stamp, dtype=dtype
        ):
            bar.warn(warning)
        return entry

    def _is_done(self, path: Path, target: Path, stamp: str) -> bool:
        """Tell whether the target holds this very answer. Refuse to replace another without --overwrite."""
        if not target.exists():
            return False
        if target.samefile(path):
            raise FileExistsError(f"{target} is the input itself. Give another --output.")
        if self.arguments.overwrite:
            return False
        if (store_stamp if self._makes_stores else stamp_in)(target) == stamp:
            return True
        raise FileExistsError(
            f"{target} was made from another input, with other settings or by another release. "
            "Give --overwrite, or another --output."
        )

    def run(self) -> int:
        with connected(self.arguments.scheduler) as self.client:
            return self.terminal.each(self.targets, self.process)

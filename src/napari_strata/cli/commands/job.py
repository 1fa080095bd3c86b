"""``strata denoise``, and the command of every other job."""

import argparse
from pathlib import Path
from typing import Any

from ...core import atomic, intake
from ...core.image import Image
from ...io.writers.by_suffix import SUFFIXES, checked_file_target, stamp_in, write_array
from ...jobs import JOBS, CorrectShading
from ...large.answer_files import file_ending, stamp_of
from ...large.large_job import holds_unfinished_job, write_job
from ...run.channels.job_run import Answer, JobRun
from ...run.channels.remarks import remarks
from ..arguments import UsageError, values_for
from ..choice import Choice
from ..cluster import connected
from ..inputs import read_input
from ..items import Item
from ..outputs import output_paths
from ..progress_bar import ProgressBar
from ..shared_shading import SharedShading
from ..terminal import Entry, Terminal

#: An output with one of these is meant as a file, and must not become a folder.
_UNWRITABLE_SUFFIXES = (".png", ".jpg", ".jpeg", ".dcm", ".nrrd", ".mrc", ".mgz", ".npy", ".h5", ".czi", ".nd2")


class _Batch:
    """The settings of one command, applied to one image after another."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments = arguments
        self.terminal = Terminal(as_json=arguments.json)
        job_type = JOBS[arguments.command]
        self.choice = Choice(job_type, values_for(job_type, arguments), psf_spacing=None)
        name = arguments.output.name.lower()
        if name.endswith((*_UNWRITABLE_SUFFIXES, ".zarr")) and not name.endswith(SUFFIXES):
            raise UsageError(f"--output must end in one of {', '.join(SUFFIXES)}, or be a folder.")
        self.is_one_file = name.endswith(SUFFIXES)
        targets = output_paths(arguments, self.terminal, "", single_endings=SUFFIXES)
        self.targets = {item: target for item, target in targets.items() if not self._is_an_answer(item.path)}
        self.client: Any = None
        self.shared_shading = None
        if getattr(arguments, "share_field", False):
            if arguments.flat or arguments.saved_field:
                raise UsageError("--share-field finds a field, and --flat or --saved-field gives one: leave one out.")
            self.shared_shading = SharedShading(self.targets, arguments, self.terminal)

    def _is_an_answer(self, path: Path) -> bool:
        """Tell whether a file that was found in a folder is what an earlier run of this command left there."""
        if path in self.arguments.inputs or not path.resolve().is_relative_to(self.arguments.output.resolve()):
            return False
        return stamp_in(path).startswith(f"napari-strata {self.arguments.command} ")

    def process(self, item: Item) -> Entry:
        image, layout = read_input(item, self.arguments, takes_series=JOBS[self.arguments.command].takes_series)
        job = self.choice.for_image(image, layout).completed(image, layout)
        if self.shared_shading is not None and isinstance(job, CorrectShading):
            job = self.shared_shading.applied_by(job, layout)
        job_run = JobRun(job, intake.as_array(image.without_alpha), layout)
        target = self.targets[item]
        if not self.is_one_file:
            target = target.with_name(target.name + file_ending(job, image, beyond_memory=not job_run.fits_in_memory()))
        stamp = stamp_of(job, layout, image)
        if self._is_done(item.path, target, stamp):
            self.terminal.say(f"{item}: skipped, since {target} is done.")
            return {"status": "skipped", "output": str(target), "warnings": list(image.notes)}

        for note in image.notes:
            self.terminal.warn(note)
        atomic.check_writable(checked_file_target(target, overwrite=True))
        with ProgressBar(self.terminal, image.name) as bar:
            answer = self._write(job_run, image, target, stamp, bar)
        found = remarks(answer.findings, layout)
        self.terminal.say(" ".join([f"{item} ({image.axes} {layout.shape}) -> {target}", *found]))
        warnings = [*image.notes, *bar.warnings]
        return {"output": str(target), "warnings": warnings, "converged": answer.converged, "found": found}

    def _write(self, job_run: JobRun, image: Image, target: Path, stamp: str, bar: ProgressBar) -> Answer:
        tile = self.arguments.tile
        if self.client is not None or holds_unfinished_job(target) or not job_run.fits_in_memory():
            return write_job(
                job_run, image.origin, target, bar, tile=tile, client=self.client, overwrite=True, stamp=stamp
            )
        answer = job_run.whole(bar, tile)
        write_array(target, answer.values, image.axes, image.origin, overwrite=True, stamp=stamp)
        return answer

    def _is_done(self, path: Path, target: Path, stamp: str) -> bool:
        """Tell whether the target holds this very answer. Refuse to replace another without --overwrite."""
        if not target.exists():
            return False
        if target.samefile(path):
            raise FileExistsError(f"{target} is the input itself. Give another --output.")
        if stamp_in(target) == stamp:
            return True
        if not self.arguments.overwrite:
            raise FileExistsError(
                f"{target} was made from another input or with other settings. Give --overwrite, or another --output."
            )
        return False


def run(arguments: argparse.Namespace) -> int:
    batch = _Batch(arguments)
    with connected(arguments.scheduler) as batch.client:
        return batch.terminal.each(batch.targets, batch.process)

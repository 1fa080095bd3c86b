"""``strata decompose``."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...core import atomic, intake
from ...core.image import Image
from ...core.layout import Layout
from ...core.options import Options
from ...io.detecting import SHEET_SUFFIX, stem_of
from ...models import MODELS, Model
from ...results.decomposition import Decomposition
from ...results.loading import load
from ...results.sheet import contact_sheet, sheet_owner, write_sheet
from ...run.in_memory import whole_result
from ...run.plan import Plan
from ...run.progress import Estimate
from ...run.sizing import fits_in_memory
from ...store.record import holds_finished_result, holds_unfinished_run, is_of_this_release, root_digest
from ...store.saving import checked_store_target, open_store
from ...studies.choice import Choice
from ..arguments import misused, refuse_foreign_flags, values_for
from ..cluster import connected
from ..inputs import read_input
from ..items import Item
from ..outputs import output_paths
from ..progress_bar import ProgressBar
from ..tables import level_table
from ..terminal import Entry, Terminal

_STORE_SUFFIX = ".strata.zarr"


class _Batch:
    """The settings of one command, applied to one image after another."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments = arguments
        self.terminal = Terminal(as_json=arguments.json)
        model_type = MODELS[arguments.model]
        refuse_foreign_flags(model_type, arguments)
        parameters = values_for(model_type, arguments)
        self.options = Options(**values_for(Options, arguments))
        with misused():
            self.model_choice = Choice(model_type, parameters, arguments.psf_spacing)
        self.targets = output_paths(arguments, self.terminal, _STORE_SUFFIX, single_endings=(".zarr",))
        self.client: Any = None

    def process(self, item: Item) -> Entry:
        """Decompose an image, unless its store is there already."""
        image, layout = read_input(item, self.arguments)
        model = self.model_choice.for_image(image, layout)
        target = self.targets[item]
        warnings = list(image.notes)

        skipped = self._is_done(target, image, model, layout)
        if skipped:
            self.terminal.say(f"{item}: skipped, since {target} is done.")
            result = load(target, lazy=True)
        else:
            for note in image.notes:
                self.terminal.warn(note)
            warnings += self._decompose(target, image, model, layout)
            result = load(target, lazy=True)
            self.terminal.say(f"{item} ({image.axes} {layout.shape}) -> {target}")
            self._show_levels(result, image.unit_label)

        entry: Entry = {"status": "skipped" if skipped else "done", "output": str(target), "warnings": warnings}
        sheet = target.with_name(stem_of(target) + SHEET_SUFFIX)
        is_stale = sheet.exists() and sheet_owner(sheet) != root_digest(target)
        if is_stale or (self.arguments.sheet and not sheet.exists()):
            self._draw_sheet(sheet, result, image.unit_label, root_digest(target))
        if self.arguments.sheet:
            entry["sheet"] = str(sheet)
        return entry | {
            "converged": all(report.converged for report in result.reports),
            "unit": image.unit,
            "noise": result.noise,
            "suggested_level": result.suggested_level,
            "levels": [asdict(report) for report in result.reports],
        }

    def _is_done(self, target: Path, image: Image, model: Model, layout: Layout) -> bool:
        """Tell whether the target holds this very result. Refuse to replace another without --overwrite."""
        if self.arguments.overwrite or not holds_finished_result(target):
            return False
        try:
            saved, _ = open_store(target)
        except ValueError as error:
            raise ValueError(f"{error} Or give --overwrite, to make it again.") from error
        if saved.origin.fingerprint != image.fingerprint:
            cause = "another input, or an earlier state of it"
        elif saved.model != model or saved.options != self.options or saved.layout != layout:
            cause = "other settings"
        elif not is_of_this_release(target):
            cause = "the same input, by another release"
        else:
            return True
        raise FileExistsError(f"{target} was made from {cause}. Give --overwrite, or another --output.")

    def _goes_piece_by_piece(self, target: Path, plan: Plan) -> bool:
        asked_for = self.arguments.tile is not None or self.client is not None
        return asked_for or holds_unfinished_run(target) or not fits_in_memory(plan)

    def _decompose(self, target: Path, image: Image, model: Model, layout: Layout) -> list[str]:
        """Write the store, and return the warnings of the run."""
        overwrite = self.arguments.overwrite
        data = intake.as_array(image.without_alpha)
        atomic.check_writable(checked_store_target(target, overwrite=True))
        with ProgressBar(self.terminal, image.name, Estimate(model, self.options)) as bar:
            plan = Plan.of(data, model, self.options, layout, image.origin)
            if self._goes_piece_by_piece(target, plan):
                from ...large.large_run import LargeRun

                large_run = LargeRun(
                    data, target, plan, bar, tile=self.arguments.tile, client=self.client, overwrite=overwrite
                )
                large_run.result()
            else:
                whole_result(data, plan, bar).save(target, overwrite=overwrite)
        return bar.warnings

    def _show_levels(self, result: Decomposition, unit: str) -> None:
        self.terminal.output.print(level_table(result.reports, unit))
        self.terminal.say(f"The noise is about {result.noise:.3g}, and level {result.suggested_level} leaves it out.")

    def _draw_sheet(self, sheet: Path, result: Decomposition, unit: str, owner: str) -> None:
        smallest = result.pyramid[-1] if result.pyramid else result
        with atomic.writing(sheet, overwrite=True) as file:
            write_sheet(file, contact_sheet(smallest, unit), owner)


def run(arguments: argparse.Namespace) -> int:
    batch = _Batch(arguments)
    with connected(arguments.scheduler) as batch.client:
        return batch.terminal.each(batch.targets, batch.process)

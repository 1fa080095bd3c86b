"""``strata decompose``."""

import argparse
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import atomic, intake
from ..core.image import Image
from ..core.layout import Layout
from ..core.options import Options
from ..core.psf import psf_steps, resampled_psf
from ..io.detecting import format_of, images_under, stem_of
from ..io.reading import open_image
from ..models import MODELS, Model
from ..results.loading import load
from ..results.sheet import contact_sheet
from ..run.in_memory import whole_result
from ..run.plan import Plan
from ..run.progress import Estimate
from ..run.sizing import fits_in_memory
from ..store.record import Record, root_attributes
from ..store.saving import checked_store_target
from .arguments import UsageError, refuse_foreign_flags, values_for
from .tables import level_table
from .terminal import Entry, ProgressBar, Terminal

_SUFFIX = ".strata.zarr"
_CONNECT_SECONDS = 10


def _targets(inputs: list[Path], output: Path) -> dict[Path, Path]:
    """Name a store for each image. Subfolders are mirrored, and names that would clash are kept longer."""
    places: dict[Path, Path] = {}
    for given in inputs:
        searched = given.is_dir() and format_of(given) != "result"
        found = list(images_under(given)) if searched else [given]
        for image in found or [given]:
            if not any(image.resolve() == known.resolve() for known in places if known.name == image.name):
                places[image] = Path(image.resolve().name) if image == given else image.relative_to(given)
    if output.name.lower().endswith(".zarr"):
        if len(places) > 1:
            raise UsageError(f"There are {len(places)} images, and {output} can hold one: give a folder as --output.")
        return dict.fromkeys(places, output)
    names = {image: place.with_name(stem_of(place)) for image, place in places.items()}
    for depth in range(max(len(image.resolve().parts) for image in places)):
        uses = Counter(str(name).casefold() for name in names.values())
        for image in [image for image, name in names.items() if uses[str(name).casefold()] > 1]:
            names[image] = Path(*image.resolve().parts[1:][-depth - 1 :]) if depth else places[image]
    return {image: output / name.with_name(name.name + _SUFFIX) for image, name in names.items()}


class _Batch:
    """The settings of one command, applied to one image after another."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.terminal = arguments, Terminal(arguments.json)
        self.model_type = MODELS[arguments.model]
        refuse_foreign_flags(self.model_type, arguments)
        self.parameters, self.options = (
            values_for(self.model_type, arguments),
            Options(**values_for(Options, arguments)),
        )
        try:
            self.psf = open_image(self.parameters["psf"]) if "psf" in self.parameters else None
            if self.psf is not None:
                self.parameters["psf"] = np.asarray(self.psf.data)
            self.model_type(**self.parameters)
        except (ValueError, TypeError, OSError) as error:
            raise UsageError(str(error)) from None
        self.client: Any = None
        self.targets = _targets(arguments.inputs, arguments.output)

    def _read(self, path: Path) -> tuple[Image, Layout]:
        image, roles = open_image(path, self.arguments.axes, self.arguments.series), self.arguments.roles
        if roles and len(roles) != len(image.axes):
            raise ValueError(f"--roles has {len(roles)} letters, and the image has the axes {image.axes}.")
        layout = image.layout(roles)
        if self.arguments.spacing:
            layout = Layout.checked(layout.shape, layout.channel_axis, layout.batch_axes, self.arguments.spacing)
            image = replace(image, spacing=image.spacing | {image.axes[a]: layout.step(a) for a in layout.spatial_axes})
        return image, layout

    def _model(self, image: Image, layout: Layout) -> Model:
        if self.psf is None:
            return self.model_type(**self.parameters)
        given, psf = self.arguments.psf_spacing, self.parameters["psf"]
        if given and len(given) != psf.ndim:
            raise ValueError(f"--psf-spacing needs {psf.ndim} numbers, one for each axis of the PSF.")
        units = ("", "") if given else (self.psf.unit_label, image.unit_label)
        steps = psf_steps(psf.shape, given or self.psf.steps, units[0], layout, units[1])
        return self.model_type(**{**self.parameters, "psf": resampled_psf(psf, *steps) if steps else psf})

    def _is_done(self, target: Path, image: Image, model: Model, layout: Layout) -> bool:
        if not (root_attributes(target) or {}).get("complete"):
            return False
        saved = Record.read(target)
        same = {
            "another input, or an earlier state of it": saved.origin.fingerprint == image.fingerprint,
            "other settings": (saved.model, saved.options, saved.layout) == (model, self.options, layout),
        }
        if not all(same.values()) and not self.arguments.overwrite:
            cause = next(cause for cause, agrees in same.items() if not agrees)
            raise FileExistsError(f"{target} was made from {cause}. Give --overwrite, or another --output.")
        return all(same.values())

    def _decompose(self, target: Path, image: Image, model: Model, layout: Layout) -> list[str]:
        arguments, data = self.arguments, intake.as_array(image.without_alpha)
        atomic.check_writable(checked_store_target(target, overwrite=True))
        unfinished = not (root_attributes(target) or {"complete": True}).get("complete")
        with ProgressBar(self.terminal, image.name, Estimate(model, self.options)) as bar:
            plan = Plan.of(data, model, self.options, layout, image.origin)
            if unfinished or arguments.tile is not None or self.client is not None or not fits_in_memory(plan):
                from ..large.large_run import LargeRun

                LargeRun(
                    data, target, plan, bar, tile=arguments.tile, client=self.client, overwrite=arguments.overwrite
                ).result()
            else:
                whole_result(data, plan, bar).save(target, overwrite=arguments.overwrite)
        return bar.warnings

    def __call__(self, path: Path) -> Entry:
        (image, layout), target = self._read(path), self.targets[path]
        model, warnings = self._model(image, layout), list(image.notes)
        if done := self._is_done(target, image, model, layout):
            self.terminal.say(f"{path}: skipped, since {target} is done.")
        else:
            for note in image.notes:
                self.terminal.warn(note)
            warnings += self._decompose(target, image, model, layout)
        result = load(target, lazy=True)
        if not done:
            self.terminal.say(f"{path} ({image.axes} {layout.shape}) -> {target}")
            self.terminal.output.print(level_table(result.reports, image.unit_label))
            self.terminal.say(
                f"The noise is about {result.noise:.3g}, and level {result.suggested_level} leaves it out."
            )
        entry: dict[str, Any] = {"status": "skipped" if done else "done", "output": str(target), "warnings": warnings}
        if self.arguments.sheet:
            sheet = target.with_name(f"{stem_of(target)}.strata.png")
            if not (done and sheet.exists()):
                with atomic.writing(sheet, self.arguments.overwrite) as file:
                    contact_sheet(result.pyramid[-1] if result.pyramid else result, image.unit_label).save(file)
            entry["sheet"] = str(sheet)
        converged = all(report.converged for report in result.reports)
        return entry | {
            "converged": converged,
            "unit": image.unit,
            "noise": result.noise,
            "suggested_level": result.suggested_level,
            "levels": list(map(asdict, result.reports)),
        }


def run(arguments: argparse.Namespace) -> int:
    batch = _Batch(arguments)
    if arguments.scheduler is None:
        return batch.terminal.each(batch.targets, batch)
    from distributed import Client

    try:
        batch.client = Client(arguments.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"No Dask scheduler answers at {arguments.scheduler} ({error}). Check the address.") from None
    with batch.client:
        return batch.terminal.each(batch.targets, batch)

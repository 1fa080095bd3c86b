"""One saved step, checked and made ready to run. Nothing in a step is run as code: its name is looked up."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.image import Image
from ..core.layout import Layout
from ..core.options import Options
from ..core.parameters import parameters_of
from ..core.psf import NANOMETRES
from ..io.reading import open_image
from ..jobs import JOBS
from ..measuring.parameters import MeasureSizes
from ..models import MODELS
from ..run.observer import Observer
from ..store.history import DECOMPOSE, EXPORT, MIX, Step
from .choice import Choice

SHARE_FIELD = "share_field"
#: Second images that belong to one image, and are of no use for another.
OF_ONE_IMAGE = ("mask", "labels")

_OF_A_RESULT = {EXPORT: ("stack", "level"), MIX: ("gains", "preset", "texture", "residual", "sizes")}
_SAME_PIXEL = 0.02  # relative


def _kind_of(step: Step) -> Any:
    """Return the dataclass of the step's parameters. The parts of a result have none."""
    if step.name == DECOMPOSE:
        model = step.parameters.get("model")
        if not isinstance(model, str) or model not in MODELS:
            raise ValueError(f"The model {model!r} is unknown to this release: upgrade napari-strata.")
        return MODELS[model]
    kinds: dict[str, Any] = {**JOBS, MeasureSizes.name: MeasureSizes, **dict.fromkeys(_OF_A_RESULT)}
    if step.name not in kinds:
        raise ValueError(f"The step {step.name!r} is unknown to this release, so it cannot be repeated.")
    return kinds[step.name]


def outcome_of(step: Step) -> str:
    """Return what ends the name of its answer's file."""
    if step.name in JOBS:
        return JOBS[step.name].outcome_with(step.parameters)
    if step.name == EXPORT:
        return f"level {int(step.parameters['level'])}" if "level" in step.parameters else "levels"
    return str(step.parameters["model"]) if step.name == DECOMPOSE else step.name


def _as_given(step: Step, name: str, value: Any) -> Any:
    """Return a parameter as a flag gives it: a second image is its file."""
    if not isinstance(value, dict):
        return value
    if "values" in value:
        return np.array(value["values"], float)
    if value.get("file") is None:
        raise ValueError(
            f"{step.name} was given a {name} that is in no file. Save that, open it, and run the step with it."
        )
    return Path(value["file"])


class Link:
    """Whatever is wrong with the step, for any image, is refused on construction."""

    def __init__(self, step: Step, *, given: tuple[str, ...] = ()) -> None:
        """`given` names the second images that each image brings along."""
        self.step, self.kind = step, _kind_of(step)
        self.declared = {} if self.kind is None else parameters_of(self.kind)
        #: Whether the voxel size of the images that it gets is not their files'.
        self.is_spacing_typed = False
        self.shares_a_field = bool(step.parameters.get(SHARE_FIELD))
        self.takes_series: bool = getattr(self.kind, "takes_series", False)
        further = {DECOMPOSE: ("model", *parameters_of(Options)), "correct-shading": (SHARE_FIELD,), **_OF_A_RESULT}
        if unknown := set(step.parameters) - {*self.declared, *further.get(step.name, ())}:
            raise ValueError(f"{step.name} has no {', '.join(sorted(unknown))} in this release: upgrade napari-strata.")
        values = {name: value for name, value in step.parameters.items() if name in self.declared and name not in given}
        values = {name: _as_given(step, name, value) for name, value in values.items()}
        self.choice: Choice[Any] | None = None if self.kind is None else Choice(self.kind, values, psf_spacing=None)
        options = {name: value for name, value in step.parameters.items() if name in parameters_of(Options)}
        self.options = Options(**options) if step.name == DECOMPOSE else None

    def calibrated(self, image: Image) -> Image:
        """An image without a voxel size gets the one that was typed for the step."""
        if image.spacing or not self.step.spacing:
            return image
        spacing = {letter: size for letter, size in self.step.spacing.items() if letter in image.axes}
        return replace(image, spacing=spacing, unit=self.step.unit)

    def lengths_for(self, image: Image) -> dict[str, Any]:
        """Return the lengths among the parameters, in the unit of this image."""
        is_length = {"sizes", "psf_spacing", *(name for name, declared in self.declared.items() if declared.length)}
        lengths = {name: value for name, value in self.step.parameters.items() if name in is_length}
        unit = image.unit if image.spacing else None
        if not lengths or self.step.pixel is None or unit == self.step.unit:
            return {}
        if unit not in NANOMETRES or self.step.unit not in NANOMETRES:
            raise ValueError(
                f"{self.step.name} has its {' and '.join(lengths)} in {self.step.unit or 'pixels'}, and {image.name} "
                f"has {f'a voxel size in {unit}' if unit else 'no voxel size'}. Run the step on such an image first."
            )
        factor = NANOMETRES[self.step.unit] / NANOMETRES[unit]
        return {name: np.multiply(value, factor).tolist() for name, value in lengths.items()}

    def _warn_of_other_pixels(self, image: Image, layout: Layout, observer: Observer) -> None:
        widths = [name for name, declared in self.declared.items() if declared.kind == "widths"]
        in_pixels = [name for name in (*widths, "lambdas", "lambda0") if name in self.step.parameters]
        if in_pixels and self.step.pixel and self.step.unit in NANOMETRES and image.unit in NANOMETRES:
            ratio = layout.pixel_size * NANOMETRES[image.unit] / (self.step.pixel * NANOMETRES[self.step.unit])
            if abs(ratio - 1) > _SAME_PIXEL:
                observer.warn(
                    f"{self.step.name} counts its {in_pixels[0]} in pixels, and those of this image are "
                    f"{ratio:.3g} times as large as where it was chosen. So it works on other sizes here."
                )

    def chosen(self, image: Image, layout: Layout, observer: Observer, given: dict[str, Any]) -> tuple[Any, Step]:
        """Return the job, the measurement or the model for an image, and the step as its answer records it."""
        assert self.choice is not None
        self._warn_of_other_pixels(image, layout, observer)
        lengths = self.lengths_for(image)
        own = {name: value for name, value in given.items() if name in self.declared}
        opened = {name: open_image(value) if isinstance(value, Path) else value for name, value in own.items()}
        step = Step.of(self.step.name, self.step.parameters | lengths | own)
        is_typed = self.is_spacing_typed or (bool(image.spacing) and self.step.spacing.items() >= image.spacing.items())
        recorded = step.on(image, layout, takes_series=self.takes_series, typed_spacing=is_typed)
        return self.choice.for_image(image, layout, **lengths, **opened), recorded

"""The model or the job that flags or a saved step describe, with a PSF fitted to each image."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from ..core.image import Image
from ..core.layout import Layout
from ..core.overlays import with_overlays_placed
from ..core.parameters import parameters_of
from ..core.psf import PsfSteps, beads_of, psf_steps, resampled_psf
from ..io.reading import open_image

Chosen = TypeVar("Chosen")


class Choice(Generic[Chosen]):
    """Whatever is wrong with the flags, for any image, is refused on construction."""

    def __init__(self, kind: type[Chosen], parameters: dict[str, Any], psf_spacing: Sequence[float] | None) -> None:
        """`parameters` are as `values_for` gives them, with a path for each array.

        `psf_spacing` is for a model. A job has it among its parameters, and resamples its PSF itself.
        """
        self._kind = kind
        self._parameters = dict(parameters)
        self._psf_spacing = psf_spacing
        self._images: dict[str, Image] = {}
        if psf_spacing and "psf" not in parameters:
            raise ValueError("--psf-spacing is the voxel size of --psf: give that too, or leave it out.")
        for name, value in parameters.items():
            if isinstance(value, Path):
                second = open_image(value)
                self._parameters[name] = np.asarray(second.data)
                self._images[name] = replace(second, data=self._parameters[name])
        self._kind(**self._parameters)  # checks the parameters against each other

    @property
    def fingerprints(self) -> list[str | None]:
        return [second.fingerprint for second in self._images.values()]

    def for_image(self, image: Image, layout: Layout, **own: Any) -> Chosen:
        """`own` are further parameters, which only this image has."""
        overlays = {name: second for name, second in self._images.items() if name != "psf"} | own
        parameters = self._parameters | with_overlays_placed(self._kind, overlays, image)
        if "psf" in self._images and "psf_spacing" in parameters_of(self._kind):
            unit = image.unit if image.spacing else None
            beads = beads_of(self._images["psf"], parameters.get("psf_spacing"), unit)
            parameters["psf"], parameters["psf_spacing"] = beads
            if beads[1] is None and "C" not in self._images["psf"].axes and (steps := self._psf_steps(image, layout)):
                parameters["psf_spacing"] = tuple(steps.own)  # neither has a unit
        elif "psf" in self._images and (steps := self._psf_steps(image, layout)) is not None:
            parameters["psf"] = resampled_psf(parameters["psf"], *steps)
        return self._kind(**parameters)

    def _psf_steps(self, image: Image, layout: Layout) -> PsfSteps | None:
        """Return those of the PSF and of the image, where both are known."""
        psf = self._images["psf"]
        shape = psf.data.shape
        if not self._psf_spacing:
            return psf_steps(shape, psf.steps, psf.unit_label, layout, image.unit_label)
        if len(self._psf_spacing) != len(shape):
            raise ValueError(f"--psf-spacing needs {len(shape)} numbers, one for each axis of the PSF.")
        same_unit = ""  # the flag is in the unit of the image, whatever that is
        return psf_steps(shape, self._psf_spacing, same_unit, layout, same_unit)

"""The model or the job that the flags describe, with a PSF fitted to each image."""

from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from ..core.image import Image
from ..core.layout import Layout
from ..core.psf import psf_steps, resampled_psf
from ..io.reading import open_image
from .arguments import UsageError

Chosen = TypeVar("Chosen")


class Choice(Generic[Chosen]):
    """Whatever is wrong with the flags, for any image, is refused on construction."""

    def __init__(self, kind: type[Chosen], parameters: dict[str, Any], psf_spacing: Sequence[float] | None) -> None:
        """`parameters` are as `values_for` gives them, with a path for the PSF."""
        self._kind = kind
        self._parameters = dict(parameters)
        self._psf_spacing = psf_spacing
        self._psf_image: Image | None = None
        try:
            if "psf" in self._parameters:
                self._psf_image = open_image(self._parameters["psf"])
                self._parameters["psf"] = np.asarray(self._psf_image.data)
            self._kind(**self._parameters)  # checks the parameters against each other
        except (ValueError, TypeError, OSError) as error:
            raise UsageError(str(error)) from None

    def for_image(self, image: Image, layout: Layout) -> Chosen:
        parameters = dict(self._parameters)
        if self._psf_image is not None:
            parameters["psf"] = self._fitted_psf(self._psf_image, image, layout)
        return self._kind(**parameters)

    def _fitted_psf(self, psf_image: Image, image: Image, layout: Layout) -> np.ndarray:
        """Return the PSF on the pixels of the image, where both voxel sizes are known."""
        psf: np.ndarray = self._parameters["psf"]
        if self._psf_spacing:
            if len(self._psf_spacing) != psf.ndim:
                raise ValueError(f"--psf-spacing needs {psf.ndim} numbers, one for each axis of the PSF.")
            same_unit = ""  # the flag is in the unit of the image, whatever that is
            steps = psf_steps(psf.shape, self._psf_spacing, same_unit, layout, same_unit)
        else:
            steps = psf_steps(psf.shape, psf_image.steps, psf_image.unit_label, layout, image.unit_label)
        if steps is None:
            return psf
        return resampled_psf(psf, *steps)

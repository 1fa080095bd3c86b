"""Removing blur."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .. import engine
from ..core.image import Origin
from ..core.layout import Layout
from ..core.parameters import HUGE, TINY, parameter
from ..core.psf import NANOMETRES, gaussian_kernel, measured_kernel, psf_steps, resampled_psf
from ..engine.control import Monitor
from ..run.channels.channel import Channel, Piece
from ..run.channels.job import Findings, Job, Treated
from .denoise import denoising_halo

_ASSUMED_SIGMA = 1.0
#: The refractive indices of air, water and oil, by the largest aperture that each is used for.
_USUAL_INDEX = {0.98: 1.0, 1.28: 1.333, np.inf: 1.515}
_FINEST_STEP = 1 / 60  # of the Airy radius
_HALO_WIDTHS = 8  # standard deviations of the PSF


@dataclass(frozen=True, eq=False)
class Deconvolve(Job):
    name = "deconvolve"
    title = "Deconvolve"
    summary = "Removes noise and blur. Give the optics, a Gaussian width, or the picture of a bead."
    adjective = "deconvolved"
    workspace = (24, 30)
    after_study = ("strength",)
    study_share = 0.4

    aperture: float | None = parameter(
        "number", None, "Numerical aperture", "As engraved on the objective. With the wavelength, it gives the PSF.",
        at_least=0.02, at_most=1.7, of_one_image=True, unset="unknown",
    )  # fmt: skip
    wavelength: Any = parameter(
        "numbers", None, "Wavelength (nm)", "The emission wavelength in nm: one value, or one for each channel.",
        at_least=200, at_most=2000, unset="unknown",
    )  # fmt: skip
    microscope: str | None = parameter(
        "choice", None, "Microscope",
        "Automatic reads it from the file, or takes widefield. confocal assumes a pinhole of one Airy unit.",
        choices=("widefield", "confocal"), of_one_image=True,
    )  # fmt: skip
    sigma: Any = parameter(
        "widths", None, "Or blur width σ",
        "The standard deviation of a Gaussian blur: one value, or one per axis. It is the full width at "
        "half maximum divided by 2.355.",
        at_least=0, at_most=HUGE, unset="none",
    )  # fmt: skip
    psf: Any = parameter(
        "array", None, "Or a bead", "The picture of one bead. It is centred, freed of its background and resampled.",
        unset="none",
    )  # fmt: skip
    strength: float = parameter(
        "number", 1.0, "Strength", "1 sharpens as far as the noise allows. More is sharper, with more ringing.",
        at_least=0, at_most=100, slider_end=3,
    )  # fmt: skip
    refractive_index: float | None = parameter(
        "number", None, "Refractive index",
        "The immersion medium's index. Automatic is the file's, or that of air, water or oil by the aperture.",
        at_least=1, at_most=2, advanced=True, of_one_image=True,
    )  # fmt: skip
    psf_spacing: Any = parameter(
        "numbers", None, "Voxel of the bead", "The voxel size of the bead's picture, in the unit of the image.",
        at_least=TINY, at_most=HUGE, advanced=True, unset="its own",
    )  # fmt: skip
    unit: str | None = parameter(
        "choice", None, "Unit of the voxels",
        "Needed to compute the PSF from the optics. Automatic reads it from the file, or takes µm.",
        choices=("nm", "um", "mm"), advanced=True, of_one_image=True,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum([self.sigma is not None, self.psf is not None, self._has_optics]) > 1:
            raise ValueError("Give the blur in one way: as optics, as sigma or as psf.")
        if self.psf_spacing is not None and self.psf is None:
            raise ValueError("psf_spacing is the voxel size of psf: give psf too, or leave it out.")

    @property
    def _has_optics(self) -> bool:
        return any(
            value is not None for value in (self.aperture, self.wavelength, self.microscope, self.refractive_index)
        )

    def completed(self, origin: Origin, layout: Layout) -> Self:
        optics = origin.optics
        wavelengths = optics.wavelengths if len(optics.wavelengths) in (1, layout.channels) else None
        file_has_optics = optics.aperture and wavelengths and origin.unit
        if self.sigma is not None or self.psf is not None or not (self._has_optics or file_has_optics):
            return self
        return replace(
            self,
            aperture=self.aperture or optics.aperture,
            wavelength=self.wavelength or wavelengths,
            microscope=self.microscope or optics.microscope,
            refractive_index=self.refractive_index or optics.refractive_index,
            unit=self.unit or origin.unit,
        )

    def check(self, layout: Layout) -> None:
        if np.size(self.wavelength) not in (1, layout.channels):
            raise ValueError(f"wavelength takes one value, or one for each of the {layout.channels} channels.")
        widths = _widths(self._kernel(layout, 0))
        longest = int(np.argmax(layout.grid.shape))
        if widths[longest] > max(layout.grid.shape[longest] / 3, 2 * _ASSUMED_SIGMA):
            raise ValueError("The blur is as wide as the image. Check the unit of sigma, or the voxel size.")

    def _kernel(self, layout: Layout, channel: int) -> np.ndarray:
        """Return the PSF on the axes of the grid."""
        if self._has_optics:
            return measured_kernel(self._optical_psf(layout, channel), layout)
        if self.psf is not None:
            return measured_kernel(self._psf_of_the_bead(layout), layout)
        return gaussian_kernel(_ASSUMED_SIGMA if self.sigma is None else self.sigma, layout)

    def _psf_of_the_bead(self, layout: Layout) -> np.ndarray:
        psf = engine.psf_from_bead(self.psf)
        if self.psf_spacing is None:
            return psf
        if np.size(self.psf_spacing) != psf.ndim:
            raise ValueError(f"psf_spacing needs {psf.ndim} numbers, one for each axis of the PSF.")
        steps = psf_steps(psf.shape, np.ravel(self.psf_spacing).tolist(), "", layout, "")
        return psf if steps is None else resampled_psf(psf, *steps)

    def _optical_psf(self, layout: Layout, channel: int) -> np.ndarray:
        if self.aperture is None or self.wavelength is None:
            raise ValueError("The optics need both the numerical aperture and the wavelength.")
        steps = [layout.step(axis) * NANOMETRES[self.unit or "um"] / 1e3 for axis in sorted(layout.grid_axes)]
        if len(steps) < 2 or (self.unit is None and set(steps) == {1}):
            raise ValueError("The optics need a plane or a volume with a voxel size. Give the spacing, or use sigma.")
        index = self.refractive_index or next(usual for top, usual in _USUAL_INDEX.items() if self.aperture <= top)
        if self.aperture >= index:
            raise ValueError(f"An aperture of {self.aperture:g} needs a refractive index above that, not {index:g}.")
        wavelength = np.take(self.wavelength, channel, mode="clip") / 1e3
        objective = engine.Objective(self.aperture, float(wavelength), index, self.microscope or "widefield")
        if min(steps) < _FINEST_STEP * objective.airy_radius:
            raise ValueError(f"A voxel of {min(steps):.3g} µm is far too fine for these optics. Check its unit.")
        return engine.optical_psf(objective, tuple(steps))

    def _blur_in_words(self, kernel: np.ndarray) -> str:
        if self._has_optics:
            is_narrow = kernel.max() > 0.8 * kernel.sum()
            kind = f"{self.microscope or 'widefield'} PSF of aperture {self.aperture:g}"
            return f"{kind}, which is narrower than a pixel" if is_narrow else kind
        if self.psf is not None:
            return "measured PSF"
        return f"no blur is known, so σ is taken as {_ASSUMED_SIGMA:g} pixel" if self.sigma is None else "Gaussian PSF"

    def study(self, channel: Channel, monitor: Monitor) -> Findings:
        sample, kernel = channel.sample(), self._kernel(channel.layout, channel.number)
        found = engine.Deconvolver.fitted(sample.values, sample.grid, kernel, monitor)
        noise = found.denoiser.noise
        return Findings(
            found, f"{self._blur_in_words(kernel)}; {noise.in_words()}; {found.iterations} iterations", noise
        )

    def halo(self, layout: Layout) -> tuple[int, ...]:
        longest_wave = int(np.argmax(self.wavelength or 0))
        reach = np.ceil(_HALO_WIDTHS * _widths(self._kernel(layout, longest_wave))).astype(int)
        return tuple(np.maximum(reach, denoising_halo(layout)).tolist())

    def treat(self, piece: Piece, findings: Findings, monitor: Monitor) -> Treated:
        return Treated(*findings.details.apply(piece.values, piece.grid, monitor, self.strength))


def _widths(kernel: np.ndarray) -> np.ndarray:
    """Return its standard deviation along each axis, in pixels."""
    offsets = np.indices(kernel.shape, sparse=True)
    moments = [np.sum(kernel * (offsets[axis] - size // 2) ** 2) for axis, size in enumerate(kernel.shape)]
    return np.sqrt(np.array(moments) / kernel.sum())

"""Removing blur."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .. import engine
from ..core.image import Origin
from ..core.layout import Layout
from ..core.parameters import HUGE, TINY, parameter
from ..core.psf import gaussian_kernel, sigma_parameter
from ..engine.control import Monitor
from ..run.channels.channel import Channel, Piece
from ..run.channels.job import Findings, Job, Treated
from .blurs import OpticsOnAGrid, bead_kernel, is_one_a_channel, usual_index
from .denoise import denoising_halo

_ASSUMED_SIGMA = 1.0
_SHORTEST_WAVELENGTH = 200  # nm
_HALO_WIDTHS = 8  # standard deviations of the PSF
_NO_FLUORESCENCE = (
    "a channel with no emission wavelength, such as transmitted light, was left as it is. "
    "If it is fluorescence, give Wavelength (wavelength)"
)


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
        "numbers", None, "Wavelength (nm)",
        "The emission wavelength in nm: one value, or one for each channel. 0 leaves a channel as it is.",
        at_least=0, at_most=2000, unset="unknown",
    )  # fmt: skip
    microscope: str | Sequence[str] | None = parameter(
        "choice", None, "Microscope",
        "Automatic reads it from the file, or takes widefield. confocal assumes a pinhole of one Airy unit.",
        choices=("widefield", "confocal", "two-photon"), per_channel=True, of_one_image=True,
    )  # fmt: skip
    sigma: Any = sigma_parameter("Or blur width σ", unset="none")
    psf: Any = parameter(
        "array", None, "Or a bead",
        "The picture of one bead, or a stack with one for each channel. It is centred, freed of its background and "
        "resampled.",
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
    sample_index: float | None = parameter(
        "number", None, "Sample's index",
        "The refractive index of the sample or its mountant. One below the immersion's stretches the PSF along Z.",
        at_least=1, at_most=2, advanced=True, of_one_image=True, unset="as the immersion",
    )  # fmt: skip
    optical_axis: int | None = parameter(
        "integer", None, "Optical axis",
        "Which of the spatial axes is Z, from 0. Automatic reads it from the file, or takes the first of three.",
        at_least=0, at_most=2, advanced=True, of_one_image=True,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum([self.sigma is not None, self.psf is not None, self._has_optics]) > 1:
            raise ValueError("Give the blur in one way: as optics, as sigma or as psf.")
        if any(0 < value < _SHORTEST_WAVELENGTH for value in np.ravel(self.wavelength or 0)):
            raise ValueError(
                f"wavelength is in nm, and must be at least {_SHORTEST_WAVELENGTH}, or 0 for no fluorescence."
            )
        if self.psf_spacing is not None and self.psf is None:
            raise ValueError("psf_spacing is the voxel size of psf: give psf too, or leave it out.")

    @property
    def _has_optics(self) -> bool:
        optics = self.aperture, self.wavelength, self.microscope, self.refractive_index, self.sample_index
        return any(value is not None for value in optics)

    def completed(self, origin: Origin, layout: Layout) -> Self:
        optics = origin.optics
        wavelengths = optics.wavelengths if len(optics.wavelengths) in (1, layout.channels) else None
        microscope = origin.microscopes if len(origin.microscopes) == layout.channels else optics.microscope
        file_has_optics = optics.aperture and wavelengths and origin.unit
        if self.sigma is not None or self.psf is not None or not (self._has_optics or file_has_optics):
            return self
        letters = [origin.axes[axis] for axis in layout.spatial_axes]
        is_unusual = "Z" in letters and (len(letters) < 3 or letters[0] != "Z") and self.optical_axis is None
        return replace(
            self,
            optical_axis=letters.index("Z") if is_unusual else self.optical_axis,
            aperture=self.aperture or optics.aperture,
            wavelength=wavelengths if self.wavelength is None else self.wavelength,
            microscope=self.microscope or microscope,
            refractive_index=self.refractive_index or optics.refractive_index,
            unit=self.unit or origin.unit,
        )

    def check(self, layout: Layout) -> None:
        for name in ("wavelength", "microscope"):
            if np.size(getattr(self, name)) not in (1, layout.channels):
                raise ValueError(f"{name} takes one value, or one for each of the {layout.channels} channels.")
        if self.psf is not None and is_one_a_channel(self.psf, layout) and len(self.psf) != layout.channels:
            raise ValueError(
                f"The PSF has {self.psf.ndim} axes: give one fewer, or a bead for each of {layout.channels} channels."
            )
        kernel, longest = self.kernel(layout, self._reddest), int(np.argmax(layout.grid.shape))
        widths = kernel.widths if kernel.haze_axis is None else kernel.core_widths
        if widths[longest] > max(layout.grid.shape[longest] / 3, 2 * _ASSUMED_SIGMA):
            raise ValueError("The blur is as wide as the image. Check the unit of sigma, or the voxel size.")

    @property
    def keeps_range(self) -> bool:
        """Optics return the haze to its sources, which then burn out in the image's contrast."""
        return not self._has_optics

    @property
    def _reddest(self) -> int:
        return int(np.argmax(self.wavelength or 0))

    def _microscope(self, channel: int) -> str:
        return str(np.take(np.ravel(self.microscope or "widefield"), channel, mode="clip"))

    def _passes_over(self, channel: int) -> bool:
        return self.wavelength is not None and not np.take(self.wavelength, channel, mode="clip")

    def kernel(self, layout: Layout, channel: int) -> Any:
        """Return the PSF on the axes of the grid."""
        if self._passes_over(channel):
            return engine.Kernel(np.ones((1,) * layout.grid.ndim))
        if self._has_optics:
            return self._optics(layout, channel).kernel()
        if self.psf is not None:
            return bead_kernel(self.psf, self.psf_spacing, layout, channel)
        return engine.Kernel(gaussian_kernel(_ASSUMED_SIGMA if self.sigma is None else self.sigma, layout))

    def psfs(self, layout: Layout) -> list[np.ndarray]:
        """Return the PSF of each channel, on the spatial axes of the image. Of a wide stack's, it is the near part."""
        in_order = np.argsort(layout.grid_axes).tolist()
        kernels = [self.kernel(layout, number).psf for number in range(layout.channels)]
        on_grid = [psf.reshape(psf.shape[: len(in_order)]).transpose(in_order) for psf in kernels]
        single = [number for number, axis in enumerate(layout.spatial_axes) if axis not in layout.grid_axes]
        return [np.expand_dims(psf / psf.sum(), single) for psf in on_grid]

    def _optics(self, layout: Layout, channel: int) -> OpticsOnAGrid:
        if self.aperture is None or self.wavelength is None:
            raise ValueError("The optics need both the numerical aperture and the wavelength.")
        index = self.refractive_index or usual_index(self.aperture)
        if self.aperture >= index:
            raise ValueError(f"An aperture of {self.aperture:g} needs a refractive index above that, not {index:g}.")
        wavelength = float(np.take(self.wavelength, channel, mode="clip")) / 1e3
        objective = engine.Objective(self.aperture, wavelength, index, self._microscope(channel), self.sample_index)
        return OpticsOnAGrid.of(objective, layout, self.unit, self.optical_axis)

    def _blur_in_words(self, kernel: Any, channel: int) -> str:
        if self._has_optics:
            # Only the plane in focus tells, as every plane of a hazy PSF holds the same light.
            psf, axis = kernel.psf, kernel.haze_axis
            in_focus = psf if axis is None else np.take(psf, psf.shape[axis] // 2, axis)
            is_narrow = in_focus.max() > 0.8 * in_focus.sum()
            kind = f"{self._microscope(channel)} PSF of aperture {self.aperture:g}"
            return f"{kind}, which is narrower than a pixel" if is_narrow else kind
        if self.psf is not None:
            return "measured PSF"
        return f"no blur is known, so σ is taken as {_ASSUMED_SIGMA:g} pixel" if self.sigma is None else "Gaussian PSF"

    def study(self, channel: Channel, monitor: Monitor) -> Findings:
        if self._passes_over(channel.number):
            return Findings(remark="left as it is", warning=_NO_FLUORESCENCE)
        sample, kernel = channel.sample(), self.kernel(channel.layout, channel.number)
        optics = self._optics(channel.layout, channel.number) if self._has_optics else None
        sides = optics.block_sides if optics else None
        deconvolver = engine.Deconvolver.fitted(sample.values, sample.grid, kernel, monitor, is_near_part=bool(sides))
        del sample
        if optics and sides:
            light = engine.light_of(channel.reduced(sides, monitor), deconvolver.baseline)
            whole_psf = optics.in_blocks(sides).whole()
            far_haze = engine.FarHaze.of(light, channel.grid.in_blocks(sides), whole_psf, sides, monitor)
            deconvolver = replace(deconvolver, far_haze=far_haze)
        noise = deconvolver.denoiser.noise
        remark = (
            f"{self._blur_in_words(kernel, channel.number)}; {noise.in_words()}; {deconvolver.iterations} iterations"
        )
        return Findings(deconvolver, remark, noise)

    def halo(self, layout: Layout) -> tuple[int, ...]:
        has_beads = self.psf is not None and is_one_a_channel(self.psf, layout)
        count = len(self.psf) if has_beads else np.size(self.microscope or 0)
        kernels = [self.kernel(layout, number) for number in (range(count) if count > 1 else [self._reddest])]
        reach = np.max([_reach(kernel, layout) for kernel in kernels], axis=0)
        return tuple(np.maximum(reach, denoising_halo(layout)).tolist())

    def treat(self, piece: Piece, findings: Findings, monitor: Monitor) -> Treated:
        if findings.details is None:
            return Treated(piece.values)
        box = None if piece.values.shape == piece.layout.grid.shape else piece.box
        return Treated(*findings.details.apply(piece.values, piece.grid, monitor, self.strength, box))


def _reach(kernel: Any, layout: Layout) -> np.ndarray:
    """Return the halo that a PSF needs. Haze needs the whole depth, and one and a half times the PSF's radius."""
    if kernel.haze_axis is None:
        return np.ceil(_HALO_WIDTHS * kernel.widths).astype(int)
    is_depth = np.arange(layout.grid.ndim) == kernel.haze_axis
    return np.where(is_depth, layout.grid.shape, np.array(kernel.psf.shape) * 3 // 4)

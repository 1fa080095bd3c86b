"""Removing noise."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import engine
from ..core.axes import on_image_axes
from ..core.layout import Layout, SeriesLayout
from ..core.parameters import HUGE, TINY, parameter
from ..engine.control import Monitor, Stage
from ..engine.grid import Grid
from ..engine.threads import parallel_map
from ..run.channels.channel import Channel, Piece
from ..run.channels.job import Findings, Job, Treated
from ..run.shares import Shares
from ..tiles.boxes import Box

if TYPE_CHECKING:
    from ..engine.analysis.noise.model import NoiseModel
    from ..engine.analysis.noise.noise_map import NoiseMap

_HALOS = {2: 40, 3: 16}
_HALO_IN_FRAMES = 32
_STUDIED_FRAMES = 64
_MOST_MAP_BLOCKS = 2**22
_NEXT_TO_NOTHING = 0.1  # of the grain
_VISIBLE = 0.005  # of the range of brightness

_GIVE_IT = "give Noise level (noise_level)"
_NO_NOISE = f"no noise was found, so nothing was changed. If you see some, {_GIVE_IT}"
_NOT_MEASURED = (
    "the noise could not be told from the specimen's finest structure, so little was removed. "
    f"Denoise repeats, echoes or directions together as a series (series_axis), or {_GIVE_IT}"
)
_LITTLE_REMOVED = (
    f"next to nothing was removed, as the fine grain looks like structure. If it is noise, {_GIVE_IT}, "
    "or raise Strength (strength)"
)


def denoising_halo(layout: Layout) -> int:
    return _HALOS[layout.space.ndim]


class _Tally(NamedTuple):
    """What adds up over the pieces of a channel."""

    squares_removed: float = 0.0
    noisy_pixels: float = 0.0
    hot_pixels: float = 0.0
    #: Frames or tiles whose noise could not be told from their structure.
    unmeasured: float = 0.0


class _OneByOne(NamedTuple):
    """Stands for the denoiser of a series whose frames share nothing."""

    given_map: "NoiseMap | None"


@dataclass(frozen=True, eq=False)
class Denoise(Job):
    name = "denoise"
    title = "Denoise"
    summary = "Measures the noise of each channel, and removes it. Frames of a series help each other."
    adjective = "denoised"
    by_product = "measure"
    by_product_name = "noise map"
    takes_series = True
    workspace = (22, 28)
    after_study = ("strength", "hot_pixels", "measure")

    strength: float = parameter(
        "number", 1.0, "Strength",
        "1 removes the noise that was measured. Less keeps more grain, and more gives a smoother picture.",
        at_least=0, at_most=100, slider_end=3,
    )  # fmt: skip
    rician: bool = parameter(
        "flag", False, "MRI magnitude",
        "Treat the noise as Rician, and remove its bias, which makes air and dark tissue too bright.",
        of_one_image=True,
    )  # fmt: skip
    hot_pixels: bool = parameter(
        "flag", False, "Replace hot pixels",
        "Replace single pixels that are far brighter or darker than their neighbours, as no optics make them.",
    )  # fmt: skip
    noise_level: float | None = parameter(
        "number", None, "Noise level",
        "The standard deviation of the noise, in the units of the image, in place of the measured one.",
        at_least=TINY, at_most=HUGE, advanced=True, of_one_image=True, unset="measured",
    )  # fmt: skip
    noise_map: Any = parameter(
        "map", None, "Or noise map", "An image of the noise's standard deviation at each pixel.",
        advanced=True, unset="measured",
    )  # fmt: skip
    measure: bool = parameter(
        "flag", False, "Give the noise map",
        "Give the noise's standard deviation at each pixel, in place of the denoised image.",
        advanced=True, of_one_image=True,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.noise_level is not None and self.noise_map is not None:
            raise ValueError("Give the noise in one way: as noise_level or as noise_map.")

    @property
    def keeps_range(self) -> bool:
        return not self.measure

    def check(self, layout: Layout) -> None:
        if self.noise_map is not None:
            on_image_axes("The noise map", self.noise_map, layout)

    def _given_map(self, channel: Channel, monitor: Monitor) -> "NoiseMap | None":
        if self.noise_map is None:
            return None
        own = replace(channel, image=on_image_axes("The noise map", self.noise_map, channel.image_layout))
        sides = channel.layout.space.block_sides_for(_MOST_MAP_BLOCKS)
        if isinstance(channel.layout, SeriesLayout):
            return engine.NoiseMap.of(own.reduced([channel.grid.shape[0], *sides], monitor)[0], sides)
        return engine.NoiseMap.of(own.reduced(sides, monitor), sides)

    def _noise(self, measured: "NoiseModel", given_map: "NoiseMap | None") -> "NoiseModel":
        if given_map is not None:
            return measured.with_deviations(given_map, rician=self.rician)
        return measured if self.noise_level is None else measured.with_level(self.noise_level, rician=self.rician)

    def _fitted(self, sample: np.ndarray, placement: Any, given_map: "NoiseMap | None", monitor: Monitor) -> Any:
        grid = replace(placement.grid, shape=sample.shape)
        noise = self._noise(engine.estimate_noise(sample, grid, rician=self.rician, placement=placement), given_map)
        return engine.Denoiser.for_noise(noise, sample, placement, monitor, rician=self.rician)

    def study(self, channel: Channel, monitor: Monitor) -> Findings:
        sample, placement = channel.placed_sample(_STUDIED_FRAMES)
        if self.rician:
            engine.check_magnitudes(sample)
        given_map = self._given_map(channel, monitor)
        if not isinstance(channel.layout, SeriesLayout):
            denoiser = self._fitted(sample, placement, given_map, monitor)
            return Findings(denoiser, denoiser.noise.in_words(), denoiser.noise)

        sample = engine.distinct_frames(sample)
        measured = engine.series_noise(sample, placement, rician=self.rician)
        if measured is not None and (noise := self._noise(measured, given_map)).rms:
            together = engine.SeriesDenoiser.for_noise(noise, sample, placement, monitor, rician=self.rician)
            if together is not None:
                return Findings(together, f"{noise.in_words()}; {channel.grid.shape[0]} frames as a series", noise)
        return Findings(_OneByOne(given_map), "the frames share little, so they went one by one")

    def halo(self, layout: Layout) -> tuple[int, ...]:
        in_space = (denoising_halo(layout),) * layout.space.ndim
        return (_HALO_IN_FRAMES, *in_space) if isinstance(layout, SeriesLayout) else in_space

    def _treated(self, denoiser: Any, values: np.ndarray, grid: Grid, box: Box, monitor: Monitor) -> Treated:
        replaced = engine.replace_hot_pixels(values, grid, denoiser.noise, box) if self.hot_pixels else 0
        clean, converged, (squares, pixels) = denoiser.apply(
            values, grid, monitor, 1 if self.measure else self.strength, box
        )
        if self.measure:
            clean[...] = 0 * clean if denoiser.scale is None else denoiser.scale.deviation(clean, box)
            clean[np.isnan(values)] = np.nan
        return Treated(clean, converged, _Tally(squares, pixels, replaced, int(not denoiser.noise.is_sure)))

    def _one_by_one(self, piece: Piece, grid: Grid, given_map: "NoiseMap | None", monitor: Monitor) -> Treated:
        placement, shares = engine.Placement.whole(grid), Shares(monitor, len(piece.values))
        own_map = None if given_map is None else engine.NoiseMap(given_map.on(piece.box[1:]), (1,) * grid.ndim)

        def treat_frame(frame: np.ndarray) -> Treated:
            part = shares.part()
            denoiser = self._fitted(frame, placement, own_map, Stage(part, 0, 0))
            treated = self._treated(denoiser, frame, grid, placement.boxes[0], part)
            frame[...] = treated.values
            part.reached(1)
            return treated._replace(values=frame)

        frames = parallel_map(treat_frame, list(piece.values))
        tally = np.sum([frame.tally for frame in frames], axis=0).tolist()
        return Treated(piece.values, all(frame.converged for frame in frames), _Tally(*tally))

    def treat(self, piece: Piece, findings: Findings, monitor: Monitor) -> Treated:
        box = piece.box[-piece.layout.space.ndim :]
        grid = replace(piece.layout.space, shape=piece.values.shape[-len(box) :])
        if isinstance(findings.details, _OneByOne):
            return self._one_by_one(piece, grid, findings.details.given_map, monitor)
        return self._treated(findings.details, piece.values, grid, box, monitor)

    def _warning(self, noise: "NoiseModel | None", removed: float, is_measured: bool) -> str:
        """Return what to warn of. There is no `noise` where each frame had its own."""
        if not (removed if noise is None else noise.rms):
            return _NO_NOISE
        if not is_measured:
            return _NOT_MEASURED
        if noise is None:
            return ""
        is_visible = noise.grain > _VISIBLE * np.ptp(noise.bins.brightness) if noise.grain else False
        least_expected = _NEXT_TO_NOTHING * min(self.strength, 1) ** 2 * noise.grain
        return _LITTLE_REMOVED if is_visible and removed < least_expected else ""

    def concluded(self, findings: Findings, tally: list[float]) -> Findings:
        squares, pixels, hot_pixels, unmeasured = _Tally(*tally)
        removed = math.sqrt(squares / pixels) if pixels else 0.0
        clauses = [findings.remark]
        if pixels and not self.measure:
            clauses.append(f"removed {removed:.3g} (RMS)")
        if self.hot_pixels:
            clauses.append(f"replaced {hot_pixels:.0f} hot pixels")
        warning = self._warning(findings.noise, removed, is_measured=not unmeasured) if self.strength else ""
        return findings._replace(remark="; ".join(clauses), warning=warning)

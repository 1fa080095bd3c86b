"""An image with what its file says about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from .axes import CHANNEL, ONE_BY_ONE, SPACE, layout_for
from .layout import Layout

SPATIAL_LETTERS = "ZYX"


class Optics(NamedTuple):
    """What a file says of its microscope."""

    aperture: float | None = None
    refractive_index: float | None = None
    #: "widefield", "confocal" or "two-photon": that of most channels. See `Origin.microscopes`.
    microscope: str | None = None
    #: The emission wavelength of each channel, in nm. It is 0 for one that has none, such as transmitted light.
    #: Empty if none is known.
    wavelengths: tuple[float, ...] = ()


_UNKNOWN_OPTICS = Optics()


@dataclass(frozen=True, eq=False, kw_only=True)
class Origin:
    """Where an array comes from, and what its axes mean. Results carry it into files."""

    axes: str
    spacing: dict[str, float] = field(default_factory=dict)
    unit: str | None = None
    #: Seconds between frames.
    time_step: float | None = None
    #: From the indices (X, Y, Z, 1) to millimetres to the right, the front and the top, as in NIfTI.
    affine: np.ndarray | None = None
    name: str = "image"
    #: Changes when the file does.
    fingerprint: str | None = None
    #: How the viewer showed it, in plain values.
    view: dict[str, Any] | None = None
    channel_names: tuple[str, ...] = ()
    optics: Optics = _UNKNOWN_OPTICS
    #: The kind of microscope of each channel, if they differ. It stands apart, as programs unpack `optics`.
    microscopes: tuple[str, ...] = ()
    #: Where the first pixel lies along each spatial axis, in `unit`.
    translation: dict[str, float] = field(default_factory=dict)
    #: What a NIfTI file says beyond its voxels, in plain values, so that an export has that too.
    nifti: dict[str, Any] | None = None
    #: The steps that made it, as JSON. It is read only when they are repeated, so a damaged one harms nothing else.
    history: str = ""

    @classmethod
    def of(cls, layout: Layout, **details: Any) -> "Origin":
        """Name the axes of an array of which only the layout is known."""
        space = list(layout.spatial_axes)
        if len(space) > 3:
            space = [axis for axis in space if layout.shape[axis] > 1]
        letters = dict(zip(reversed(space), "XYZ", strict=False))
        series_first = sorted(layout.batch_axes, key=lambda axis: axis != layout.series_axis)
        letters |= dict(zip(series_first, "TR", strict=False))
        if layout.channel_axis is not None:
            letters[layout.channel_axis] = "C"
        axes = "".join(letters.get(axis, "Q") for axis in range(len(layout.shape)))
        spacing = {axes[axis]: layout.step(axis) for axis in space} if layout.spacing else {}
        return cls(axes=axes, spacing=spacing, **details)

    @property
    def steps(self) -> tuple[float, ...]:
        """One length per axis. A spatial axis of unknown step gets the largest known one."""
        fallback = max(self.spacing.values(), default=1.0)
        return tuple(self.spacing.get(letter, fallback if letter in SPATIAL_LETTERS else 1.0) for letter in self.axes)

    @property
    def unit_label(self) -> str:
        return {"um": "µm", None: "px"}.get(self.unit, self.unit or "")

    def roles(self) -> tuple[str, ...]:
        """Z, Y and X are space, colours or else channels are coupled, and the rest goes one by one."""
        coupled = "S" if "S" in self.axes else "C"
        roles = {**dict.fromkeys(SPATIAL_LETTERS, SPACE), coupled: CHANNEL}
        return tuple(roles.get(letter, ONE_BY_ONE) for letter in self.axes)


@dataclass(frozen=True, eq=False, kw_only=True)
class Image(Origin):
    """What `read_image` returns. `decompose` takes it whole, with its axes and voxel size.

    Attributes
    ----------
    data : ndarray or dask array
        Physical values. Lazy where the format allows.
    axes : str
        One letter per axis: T time, C channel, Z, Y, X space, S colour (always last), R position.
    spacing : dict of str to float
        The step along each spatial axis for which the file has one.
    unit : {"nm", "um", "mm"} or None
    time_step : float or None
        In seconds.
    affine : ndarray or None
        From the indices (X, Y, Z, 1) to the scanner's RAS coordinates, for scans. None if the file does not say.
    translation : dict of str to float
        Where the first pixel lies, if the file has that and no affine.
    channel_names : tuple of str
    optics
        ``aperture``, ``refractive_index``, ``microscope`` and ``wavelengths``, as far as the file has them.
        A channel that is no fluorescence has the wavelength 0.
    microscopes : tuple of str
        The kind of microscope of each channel, if they differ. Otherwise it is empty, and `optics` has the one kind.
    history : str
        The steps that made an answer, as JSON, for `repeat`.
    pyramid : tuple
        The file's reduced copies of `data`.
    notes : tuple of str
        What had to be assumed. Each is also a warning.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> stack = ns.Image(data=np.zeros((3, 8, 8), "u1"), axes="ZYX", spacing={"Z": 2, "Y": 0.5, "X": 0.5}, unit="um")
    >>> stack.steps
    (2, 0.5, 0.5)
    """

    data: Any
    pyramid: tuple[Any, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def origin(self) -> Origin:
        return Origin(**{entry.name: getattr(self, entry.name) for entry in fields(Origin)})

    @property
    def without_alpha(self) -> Any:
        has_alpha = self.axes.endswith("S") and self.data.shape[-1] in (2, 4)
        return self.data[..., :-1] if has_alpha else self.data

    def layout(self, roles: Sequence[str] | None = None) -> Layout:
        return layout_for(self.without_alpha.shape, roles or self.roles(), self.steps)

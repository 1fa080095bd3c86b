"""Square patches of a channel as cosine coefficients, sorted by brightness."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from ...grid import Grid
from ...kernels.jit import inlined, kernel
from .model import QUARTILE

SIDE = 16  # the least at which a band of a quarter of the spectrum has a dozen coefficients
SMALL_SIDE = 8

_MOST_PATCHES = {2: 1600, 3: 4000}  # a scan has many tissues, and its estimate varies by a fifth with fewer
_FEWEST_LIVE, _DENSER = 600, 6  # with fewer, a masked image is sampled so many times as densely
_FEWEST_LARGE = 400  # in a smaller field, small patches find the ground between edges, and tell correlation sooner
_CANDIDATES_A_BRIGHT_PATCH = 60  # finds objects that cover a thousandth of the image
_FLAT_SIDE = 3  # so many mixed differences in a row and a column are zero only where a mask or a fill is
_MOST_REPEATS = 0.25  # of the pixels of a patch: noise of two grey levels repeats its neighbour less often
_RARE = 0.05  # of the patches: a drawing has no more corners
#: A quarter of a usual bin gives its variance to a tenth. Twelve bins show the shape of any curve.
_PATCHES_A_BIN, _FEWEST_IN_A_BIN, _MOST_BINS = 60, 12, 12


@dataclass(frozen=True)
class Patches:
    """Those that show the noise: none of them touches a hole, a mask or a fill."""

    channel: np.ndarray
    #: The two axes that the patches lie along.
    plane: tuple[int, int]
    corners: np.ndarray
    brightness: np.ndarray
    #: Of the shape ``(patches, side, side)``.
    coefficients: np.ndarray
    #: The brightness of an even sample of all patches without holes, and the share of each that is not masked.
    sample_brightness: np.ndarray
    sample_live: np.ndarray
    #: How much of the image each of them stands for.
    sample_weights: np.ndarray
    #: A deviation up to this is no noise.
    rounding: float
    #: The distance between two values that can occur: 1 for whole numbers, and about 0 for any.
    grey_step: float

    @property
    def side(self) -> int:
        return self.coefficients.shape[-1]

    @cached_property
    def powers(self) -> np.ndarray:
        return np.square(self.coefficients)

    def coarse_power(self, rows: np.ndarray) -> float:
        """Return the typical power about these patches in waves of four times their side; inf, if none fits."""
        lag = 2 * self.side
        squares = []
        for axis in self.plane:
            last_corner = self.channel.shape[axis] - self.side - lag
            if last_corner >= lag:
                corners = self.corners[rows]
                corners[:, axis] = np.clip(corners[:, axis], lag, last_corner)
                step = lag * (np.arange(self.channel.ndim) == axis)
                before, here, after = (
                    cut_out(self.channel, self.plane, self.side, corners + turn * step).mean(axis=(1, 2))
                    for turn in (-1, 0, 1)
                )
                squares += (self.side**2 * (before - 2 * here + after) ** 2 / 6).tolist()
        finite = list(filter(math.isfinite, squares))
        return float(np.median(finite)) / QUARTILE**2 if finite else math.inf

    def bins(self) -> list[np.ndarray]:
        """Group the patches by brightness, so that the few bright ones get bins of their own."""
        order = np.argsort(self.brightness, kind="stable")
        ordered = self.brightness[order]
        count = min(_MOST_BINS, max(1, len(order) // _PATCHES_A_BIN))
        top = ordered[max(0, len(order) - _FEWEST_IN_A_BIN)]
        by_value = np.minimum((ordered - ordered[0]) / ((top - ordered[0]) or 1), 1)
        position = (by_value + np.linspace(0, 1, len(order))) / 2
        cuts = [0]
        for cut in np.searchsorted(position, np.arange(1, count) / count):
            if min(cut - cuts[-1], len(order) - cut) >= _FEWEST_IN_A_BIN:
                cuts.append(cut)
        return np.split(order, cuts[1:])


def finest_plane(grid: Grid) -> tuple[int, int]:
    """Return the two axes with the finest pixels, among those that are long enough."""

    def rank(axis: int) -> tuple[bool, bool, float, int]:
        return grid.shape[axis] < SMALL_SIDE, grid.shape[axis] < 2 * SIDE, round(grid.spacing[axis], 1), -axis

    first, second = sorted(sorted(range(grid.ndim), key=rank)[:2])
    return first, second


def plane_from_the_end(grid: Grid) -> tuple[int, int]:
    """The same as negative numbers, which hold for a series of frames too."""
    first, second = finest_plane(grid)
    return first - grid.ndim, second - grid.ndim


def cut_out(channel: np.ndarray, plane: tuple[int, int], side: int, corners: np.ndarray) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(channel, (side, side), plane)
    return np.ascontiguousarray(windows[*corners.T], np.float64)


def to_cosines(values: np.ndarray) -> np.ndarray:
    return scipy.fft.dctn(values, axes=(1, 2), norm="ortho")


def _spread_corners(room: np.ndarray, count: int) -> np.ndarray:
    """Cover the possible corners evenly, by the low-discrepancy sequence of Roberts (2018)."""
    steps = {2: (0.7548776662, 0.5698402910), 3: (0.8191725134, 0.6710436067, 0.5497004779)}[len(room)]
    return ((0.5 + np.outer(np.arange(count), steps)) % 1 * room).astype(int)


def _bright_corners(channel: np.ndarray, plane: tuple[int, int], side: int, room: np.ndarray, count: int) -> np.ndarray:
    """Pick patches evenly over the range of brightness: an even sample of a large image misses small objects."""
    corners = _spread_corners(room, _CANDIDATES_A_BRIGHT_PATCH * count)
    brightness = np.zeros(len(corners))
    for row, column in ((1, 1), (1, 3), (3, 1), (3, 3)):
        shift = np.zeros(len(room), int)
        shift[list(plane)] = row * side // 4, column * side // 4
        brightness += channel[*(corners + shift).T]
    order = np.argsort(brightness)[: np.count_nonzero(~np.isnan(brightness))]
    if not len(order):
        return corners[:0]
    ordered = brightness[order]
    wanted = np.linspace(ordered[len(order) // 2], ordered[len(order) * 999 // 1000], count)
    return corners[order[np.unique(np.searchsorted(ordered, wanted))]]


@inlined
def _flatness(values: np.ndarray, rounding: float) -> tuple[float, bool]:
    """Return the share of a patch that is flat but for rounding, and whether a whole stretch of it is."""
    side = len(values)
    flat = np.zeros((side - 1, side - 1), np.bool_)
    for y in range(side - 1):
        for x in range(side - 1):
            twist = values[y + 1, x + 1] - values[y, x + 1] - values[y + 1, x] + values[y, x]
            flat[y, x] = abs(twist) <= rounding
    share = np.count_nonzero(flat) / flat.size
    for y in range(side - _FLAT_SIDE):
        for x in range(side - _FLAT_SIDE):
            if flat[y, x] and flat[y + 1, x + 1] and flat[y : y + _FLAT_SIDE, x : x + _FLAT_SIDE].all():
                return share, True
    return share, False


@inlined
def _copies_neighbours(values: np.ndarray, low: float, high: float) -> bool:
    """Tell whether rows repeat, as in a filled hole.

    Values repeat by chance too: where they are clipped at `low` or `high`, and where the noise is a few grey levels.
    """
    side = len(values)
    repeats, smallest_step = 0, np.inf
    for y in range(1, side):
        for x in range(side):
            step = abs(values[y, x] - values[y - 1, x])
            repeats += step == 0 and low < values[y, x] < high
            smallest_step = min(smallest_step, step if step else np.inf)
    most_repeats = _MOST_REPEATS * side * (side - 1)
    if repeats <= most_repeats:
        return False
    single_levels = 0
    for y in range(1, side):
        for x in range(side):
            single_levels += 0 < abs(values[y, x] - values[y - 1, x]) < 1.5 * smallest_step
    return single_levels < most_repeats / 3


@kernel
def _inspect(
    patches: np.ndarray, rounding: float, low: float, high: float, live: np.ndarray, flat_shares: np.ndarray
) -> None:
    """Note which patches touch no mask and no fill, and how much of each is flat."""
    for number in range(len(patches)):
        values = patches[number]
        flat_shares[number], has_flat_stretch = _flatness(values, rounding)
        is_filled = _copies_neighbours(values, low, high) or _copies_neighbours(values.T, low, high)
        live[number] = not (has_flat_stretch or is_filled)


def _rounding(brightness: np.ndarray, dtype: np.dtype) -> float:
    """Return what floats can do to a value: in its own precision, or as float32 before an offset was added."""
    if not len(brightness):
        return 0.0
    low, high = np.quantile(brightness, [0.02, 0.98]).tolist()
    return 2 * float(np.finfo(dtype).eps) * max(-low, high) + 8 * float(np.finfo(np.float32).eps) * (high - low)


def _grey_step(patches: np.ndarray) -> float:
    """Return the usual distance between the values that occur."""
    steps = np.diff(np.unique(patches[:: len(patches) // 64 + 1]))
    return float(np.quantile(steps, 0.25)) if len(steps) else 0.0


def _ground_covered(corners: np.ndarray, room: np.ndarray, plane: tuple[int, int], side: int) -> np.ndarray:
    """Return each patch's weight: more at the border, since no patch has its centre on the image's rim."""
    in_plane, last = corners[:, plane], room[list(plane)] - 1
    rims = (in_plane < side // 4).astype(int) + (in_plane > last - side // 4)
    return np.prod(1 + 2 * rims, axis=1)


def _sample(channel: np.ndarray, plane: tuple[int, int], side: int, most: int) -> Patches:
    room = np.array([size - side + 1 if axis in plane else size for axis, size in enumerate(channel.shape)])
    all_there_are = math.ceil(room.prod() / (side // 4) ** 2)
    corners = _spread_corners(room, min(most, all_there_are))
    is_even = np.ones(len(corners), bool)
    if all_there_are > 4 * most:
        bright = _bright_corners(channel, plane, side, room, most // 4)
        corners, is_even = np.concatenate([corners, bright]), np.r_[is_even, np.zeros(len(bright), bool)]
    values = cut_out(channel, plane, side, corners)
    whole = np.isfinite(values).all(axis=(1, 2))
    values, corners, is_even = values[whole], corners[whole], is_even[whole]
    brightness = values.mean(axis=(1, 2))
    live, flat_shares = np.zeros(len(values), bool), np.zeros(len(values))
    rounding = _rounding(brightness, channel.dtype)
    _inspect(values, rounding, values.min(initial=np.inf), values.max(initial=-np.inf), live, flat_shares)
    if 0 < np.count_nonzero(live) < _RARE * len(live) and np.median(flat_shares[live]) > _MOST_REPEATS:
        live[:] = False  # a noise-free drawing: the few uneven patches are the corners of its shapes
    return Patches(
        channel=channel,
        plane=plane,
        corners=corners[live],
        brightness=brightness[live],
        coefficients=to_cosines(values[live]),
        sample_brightness=brightness[is_even],
        sample_live=np.where(live, 1, 1 - flat_shares)[is_even],
        sample_weights=_ground_covered(corners[is_even], room, plane, side),
        rounding=rounding,
        grey_step=_grey_step(values[live]),
    )


def sample_patches(channel: np.ndarray, grid: Grid) -> Patches | None:
    """Return None if no patch fits between the borders and the holes."""
    plane = finest_plane(grid)
    shortest = min(grid.shape[axis] for axis in plane)
    found, most = None, _MOST_PATCHES[grid.ndim]
    for side in (SIDE, SMALL_SIDE):
        if shortest < side:
            continue
        found = _sample(channel, plane, side, most)
        if len(found.corners) < _FEWEST_LIVE and grid.size > most * (side // 4) ** 2:
            found = _sample(channel, plane, side, _DENSER * most)
        if len(found.corners) >= _FEWEST_LARGE:
            break
    return found if found is not None and len(found.sample_brightness) else None

"""A Wiener filter in overlapping windows, with the signal's spectrum taken from the pilot.

Windows are Fourier transformed: unlike cosines, waves tell a fibre from its mirror image, and their
strength does not depend on where it crosses the window. The image and the pilot go through one
complex transform together, and eight windows side by side, one in each lane.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..control import Monitor
from ..kernels import lanes
from ..kernels.jit import Pointer, inlined, kernel, pointer
from ..kernels.lanes import LANES
from .canvas import Canvas

THIN = 4  # an axis with fewer pixels is not filtered along
_FAINTEST = 1e-4  # of the noise's power: its inverse can be squared twice without overflow


class _Transform(NamedTuple):
    """A fast Fourier transform over all axes of a window, whose pixels are numbered in C order."""

    #: The two entries of each butterfly, in units of floats in the work buffer.
    pairs: np.ndarray
    #: The cosine and the sine of each butterfly.
    twiddles: np.ndarray
    #: For each entry of the result, which frequency it holds, and which entry holds the opposite one.
    frequencies: np.ndarray
    opposites: np.ndarray


@functools.lru_cache(maxsize=16)
def _transform(sides: tuple[int, ...]) -> _Transform:
    """Decimate in frequency. The result stays in bit-reversed order, which the inverse undoes."""
    entries = np.arange(math.prod(sides)).reshape(sides)
    pairs, angles, reversals = [np.zeros((0, 2), int)], [np.zeros(0)], []
    for axis, side in enumerate(sides):
        lines = np.moveaxis(entries, axis, -1).reshape(-1, side)
        halves = [side >> stage for stage in range(1, side.bit_length())]
        for line, half in itertools.product(lines, halves):
            pairs.append(line.reshape(-1, 2, half).swapaxes(1, 2).reshape(-1, 2))
            angles.append(np.tile(-np.pi * np.arange(half) / half, side // (2 * half)))
        reversals.append(np.arange(side).reshape((2,) * len(halves)).T.ravel())
    turns = np.concatenate(angles)
    opposites = [reversal[-reversal] for reversal in reversals]
    return _Transform(
        pairs=np.concatenate(pairs).astype(np.int32) * (2 * LANES),
        twiddles=np.stack([np.cos(turns), np.sin(turns)], axis=1).astype(np.float32),
        frequencies=entries[np.ix_(*reversals)].ravel(),
        opposites=entries[np.ix_(*opposites)].ravel(),
    )


@inlined
def _forward(work: Pointer, pairs: np.ndarray, twiddles: np.ndarray) -> None:
    for number in range(len(pairs)):
        first, second = pairs[number, 0], pairs[number, 1]
        cosine, sine = lanes.broadcast(twiddles[number, 0]), lanes.broadcast(twiddles[number, 1])
        real, imaginary = lanes.load(work, first), lanes.load(work, first + LANES)
        other_real, other_imaginary = lanes.load(work, second), lanes.load(work, second + LANES)
        lanes.store(work, first, real + other_real)
        lanes.store(work, first + LANES, imaginary + other_imaginary)
        real -= other_real
        imaginary -= other_imaginary
        lanes.store(work, second, real * cosine - imaginary * sine)
        lanes.store(work, second + LANES, real * sine + imaginary * cosine)


@inlined
def _backward(work: Pointer, pairs: np.ndarray, twiddles: np.ndarray) -> None:
    """Undo `_forward`, but for a factor of the window's size."""
    for number in range(len(pairs) - 1, -1, -1):
        first, second = pairs[number, 0], pairs[number, 1]
        cosine, sine = lanes.broadcast(twiddles[number, 0]), lanes.broadcast(twiddles[number, 1])
        real, imaginary = lanes.load(work, first), lanes.load(work, first + LANES)
        other_real, other_imaginary = lanes.load(work, second), lanes.load(work, second + LANES)
        turned_real = other_real * cosine + other_imaginary * sine
        turned_imaginary = other_imaginary * cosine - other_real * sine
        lanes.store(work, first, real + turned_real)
        lanes.store(work, first + LANES, imaginary + turned_imaginary)
        lanes.store(work, second, real - turned_real)
        lanes.store(work, second + LANES, imaginary - turned_imaginary)


@inlined
def _taper(work: Pointer, taper: np.ndarray, means: Pointer) -> None:
    """Take the weighted mean out of a part of the buffer, leave it in `means`, and fade the rim."""
    mean = lanes.broadcast(0)
    for pixel in range(len(taper)):
        mean += lanes.broadcast(taper[pixel]) * lanes.load(work, 2 * LANES * pixel)
    mean = mean / lanes.broadcast(taper.sum())
    lanes.store(means, 0, mean)
    for pixel in range(len(taper)):
        centred = lanes.load(work, 2 * LANES * pixel) - mean
        lanes.store(work, 2 * LANES * pixel, lanes.broadcast(taper[pixel]) * centred)


@inlined
def _shrink(work: Pointer, opposites: np.ndarray, noise: np.ndarray, squarings: int, weights: Pointer) -> None:
    """Part the image's waves from the pilot's, and keep of each the share that is signal.

    A window's weight is the inverse of the noise that it lets through.
    """
    half, one, passed = lanes.broadcast(0.5), lanes.broadcast(1), lanes.broadcast(1)
    for entry in range(len(opposites)):
        if opposites[entry] < entry:
            continue
        here, there = 2 * LANES * entry, 2 * LANES * opposites[entry]
        real, imaginary = lanes.load(work, here), lanes.load(work, here + LANES)
        other_real, other_imaginary = lanes.load(work, there), lanes.load(work, there + LANES)
        pilot_real = half * (imaginary + other_imaginary)
        pilot_imaginary = half * (other_real - real)
        signal = pilot_real * pilot_real + pilot_imaginary * pilot_imaginary
        noise_over_signal = lanes.broadcast(noise[entry]) / (signal + lanes.broadcast(noise[entry] * _FAINTEST))
        for _ in range(squarings):
            noise_over_signal *= noise_over_signal
        gain = one / (one + noise_over_signal)
        passed += gain * gain
        kept_real = gain * half * (real + other_real)
        kept_imaginary = gain * half * (imaginary - other_imaginary)
        lanes.store(work, here, kept_real)
        lanes.store(work, here + LANES, kept_imaginary)
        lanes.store(work, there, kept_real)
        lanes.store(work, there + LANES, lanes.broadcast(0) - kept_imaginary)
    lanes.store(weights, 0, lanes.broadcast(1) / passed)


@kernel
def _filter(
    corners: np.ndarray, image: np.ndarray, pilot: np.ndarray, sums: np.ndarray,
    offsets: np.ndarray, taper: np.ndarray, noise: np.ndarray, squarings: int, transform: _Transform,
) -> None:  # fmt: skip
    size = len(offsets)
    buffer = np.zeros((size, 2, LANES), np.float32)  # real and imaginary parts
    work = pointer(buffer, 0)
    means, weights = np.zeros(LANES, np.float32), np.zeros(LANES, np.float32)
    for first in range(0, len(corners), LANES):
        count = min(LANES, len(corners) - first)
        for lane in range(count):
            noisy, guide = pointer(image, corners[first + lane]), pointer(pilot, corners[first + lane])
            for pixel in range(size):
                work[2 * LANES * pixel + lane] = noisy[offsets[pixel]]
                work[2 * LANES * pixel + LANES + lane] = guide[offsets[pixel]]
        _taper(pointer(buffer, LANES), taper, pointer(means, 0))
        _taper(work, taper, pointer(means, 0))
        _forward(work, transform.pairs, transform.twiddles)
        _shrink(work, transform.opposites, noise, squarings, pointer(weights, 0))
        _backward(work, transform.pairs, transform.twiddles)
        mean, weight = lanes.load(pointer(means, 0), 0), lanes.load(pointer(weights, 0), 0)
        for pixel in range(size):
            fade = lanes.broadcast(taper[pixel])
            value = lanes.load(work, 2 * LANES * pixel) * lanes.broadcast(1 / size) + fade * mean
            lanes.store(work, 2 * LANES * pixel, weight * fade * value)
            lanes.store(work, 2 * LANES * pixel + LANES, weight * fade * fade)
        for lane in range(count):
            window = pointer(sums, 2 * corners[first + lane])
            for pixel in range(size):
                window[2 * offsets[pixel]] += work[2 * LANES * pixel + lane]
                window[2 * offsets[pixel] + 1] += work[2 * LANES * pixel + LANES + lane]


def sine_taper(side: int) -> np.ndarray:
    return np.sin(np.pi * (np.arange(side) + 0.5) / side)


def fitted_sides(wanted: Sequence[int], shape: Sequence[int]) -> list[int]:
    """Return the sides of a window, cut down to what an image of this shape has use for."""
    axes = zip(wanted, shape, strict=True)
    return [min(side, 2 ** math.ceil(math.log2(size))) if size >= THIN else 1 for side, size in axes]


def _noise_powers(taper: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Return the expected power of each wave along one axis of a tapered window."""
    side = len(taper)
    lags = np.arange(1, min(side, len(correlation)))
    overlaps = np.correlate(taper, taper, "full")[side - 1 :]
    waves = np.cos(2 * np.pi * np.outer(np.arange(side), lags) / side)
    powers = overlaps[0] + 2 * waves @ (overlaps[lags] * correlation[lags])
    return np.maximum(powers, 1e-3 * overlaps[0])


def wiener(
    image: np.ndarray,
    pilot: np.ndarray,
    sides: Sequence[int],
    steps: Sequence[int],
    correlations: Sequence[np.ndarray],
    monitor: Monitor,
    squarings: int = 0,
) -> np.ndarray:
    """Filter one channel whose noise has the variance 1.

    Parameters
    ----------
    sides : sequence of int
        Those of a window, in pixels: powers of two.
    steps : sequence of int
        The distance between two windows, along each axis.
    correlations : sequence of ndarray
        For each axis, that of the noise at the lags 0, 1, ...
    squarings : int
        How often the ratio of noise to signal is squared, up to twice. That makes a threshold of the filter.
    """
    transform = _transform(tuple(sides))
    tapers = [sine_taper(side) for side in sides]
    taper = functools.reduce(np.multiply.outer, tapers).ravel().astype(np.float32)
    powers = functools.reduce(np.multiply.outer, map(_noise_powers, tapers, correlations))
    noise = powers.ravel()[transform.frequencies].astype(np.float32)

    canvas = Canvas(image, pilot, margins=[side // 2 for side in sides])
    starts = [np.arange(0, size - side + 1, step) for size, side, step in zip(canvas.shape, sides, steps, strict=True)]
    offsets = canvas.offsets([np.arange(side) for side in sides])
    return canvas.averaged(_filter, starts, sides[0], (offsets, taper, noise, squarings, transform), monitor)

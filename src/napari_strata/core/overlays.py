"""Placing a second image, such as a mask, on the pixels of the first, by the geometry that both files give."""

from typing import Any

import numpy as np

from .image import SPATIAL_LETTERS, Image
from .lazy_array import as_dask
from .parameters import OVERLAID, parameters_of
from .psf import NANOMETRES

_SAME_PLACE = 0.1  # voxels
_SAME_STEP = 0.02  # relative
_LEAST_OVERLAP = 0.5  # of a second image that has the shape of the first


def _sides(image: Image) -> np.ndarray:
    return np.array([image.data.shape[image.axes.index(letter)] if letter in image.axes else 1 for letter in "XYZ"])


def _has_an_affine(image: Image) -> bool:
    """Tools that know no geometry write the identity, in RAS or, as ITK does, in LPS."""
    defaults = np.eye(4), np.diag([-1, -1, 1, 1])
    return image.affine is not None and not any(np.allclose(image.affine, default) for default in defaults)


def _is_calibrated(image: Image) -> bool:
    return image.unit is not None and bool(set(image.spacing.values()) - {1.0})


def _by_calibration(name: str, second: Image, image: Image, *, goes_with_the_camera: bool) -> np.ndarray | None:
    shared = [letter in second.spacing and letter in image.spacing for letter in "XYZ"] & (_sides(second) > 1)
    if not (_is_calibrated(second) and _is_calibrated(image) and shared.any()):
        return None
    steps, other_steps, starts, other_starts = (
        np.array([getattr(one, fact).get(letter, default) for letter in "XYZ"]) * NANOMETRES[one.unit or ""]
        for fact, default in (("spacing", 1), ("translation", 0))
        for one in (image, second)
    )
    ratios = np.where(shared, steps / other_steps, 1)
    ratios[abs(ratios - 1) < _SAME_STEP] = 1
    if second.translation and image.translation and not goes_with_the_camera:
        shifts = np.where(shared, (starts - other_starts) / other_steps, 0)
    elif np.all(abs(ratios * _sides(image) - _sides(second))[shared] < np.maximum(ratios, 1)[shared]):
        shifts = (ratios - 1) / 2  # both cover the same ground
    elif np.all(ratios == 1):
        return None
    else:
        raise ValueError(
            f"{name}, {second.name}, has pixels of {second.spacing.get('X', 1):.4g} {second.unit_label}, and "
            f"{image.name} of {image.spacing.get('X', 1):.4g} {image.unit_label}, so they cover different ground. "
            "Take one that was made with the same optics, or give it the image's voxel size."
        )
    return np.block([[np.diag(ratios), shifts[:, None]], [np.zeros(3), 1]])


def _index_map(name: str, second: Image, image: Image, *, goes_with_the_camera: bool) -> np.ndarray | None:
    """Return the matrix from the image's indices (X, Y, Z, 1) to the second's, or None if the files do not say."""
    if _has_an_affine(second) and image.affine is not None:
        matrix = np.linalg.pinv(np.asarray(second.affine)) @ np.asarray(image.affine)
        return np.round(matrix, 9)
    return _by_calibration(name, second, image, goes_with_the_camera=goes_with_the_camera)


def _corners(sides: np.ndarray) -> np.ndarray:
    return np.vstack([np.indices((2, 2, 2)).reshape(3, -1) * (sides[:, None] - 1), np.ones(8)])


def _resampled(name: str, second: Image, image: Image, matrix: np.ndarray, *, is_smooth: bool) -> Image:
    import scipy.ndimage

    others = [letter for letter in second.axes if letter not in SPATIAL_LETTERS]
    order = [second.axes.index(letter) for letter in [*others, *"XYZ"] if letter in second.axes]
    values = np.asarray(second.data).transpose(order)
    leading, sides = values.shape[: len(others)], _sides(image)
    if "Z" not in second.axes and np.array_equal(matrix[2], [0, 0, 1, 0]):  # one plane for all slices
        sides[2] = 1
    volumes = values.reshape(-1, *_sides(second))

    def moved(volume: np.ndarray, order: int, mode: str) -> np.ndarray:
        return scipy.ndimage.affine_transform(volume, matrix, output_shape=tuple(sides), order=order, mode=mode)

    overlap = moved(np.ones(_sides(second), np.uint8), 0, "grid-constant").mean()
    is_alike = sorted(sides) == sorted(_sides(second))
    if not overlap or (is_alike and overlap < _LEAST_OVERLAP):
        raise ValueError(
            f"{name}, {second.name}, covers only {overlap:.0%} of {image.name}, where the two files place them. "
            "Take the one that belongs to this image, or register it first."
        )
    if is_smooth:
        placed_volumes = [moved(volume.astype(np.float32), 1, "nearest") for volume in volumes]
    else:
        placed_volumes = [moved(volume, 0, "grid-constant") for volume in volumes]
    space = [(letter, side) for letter, side in zip("XYZ", sides, strict=True) if side > 1 or letter in image.axes]
    letters, shape = zip(*space, strict=True)
    return Image(data=np.reshape(placed_volumes, (*leading, *shape)), axes="".join([*others, *letters]))


def _in_the_order_of(image: Image, second: Image, *, averages: bool) -> Any:
    """Return the pixels with the axes in the order of the image's. They stay unread if nothing has to be done."""
    values, letters = second.without_alpha, second.axes
    shape = dict(zip(image.axes, image.data.shape, strict=True))
    for axis in reversed(range(len(letters))):
        letter, size = letters[axis], values.shape[axis]
        is_exposures = averages and size > 1 and (letter in "TR" or (letter == "Z" and shape.get("Z", 1) == 1))
        if is_exposures and (size != shape.get(letter) and size not in map(shape.get, set("TRZ") - set(letters))):
            values, letters = np.asarray(as_dask(values).mean(axis=axis)), letters[:axis] + letters[axis + 1 :]
    long_letters = [letter for letter, size in zip(letters, values.shape, strict=True) if size > 1]
    if not set(long_letters) <= set(image.axes) or long_letters == sorted(long_letters, key=image.axes.index):
        return values
    return as_dask(values).transpose(sorted(range(len(letters)), key=lambda axis: image.axes.find(letters[axis])))


def placed(name: str, kind: str, second: Any, image: Any) -> Any:
    """Return the pixels of a second image of one of the `OVERLAID` kinds. A plain array is placed by its indices."""
    if not isinstance(second, Image):
        return second
    if kind == "labels" and second.axes.endswith("S"):
        raise ValueError(f"{second.name} is a colour picture. Save the labels as numbers, in a grey TIFF or PNG.")
    if not isinstance(image, Image):
        return second.without_alpha
    goes_with_the_camera = kind == "camera image"
    # A dark picture is the same under any objective.
    matrix = None if name == "dark" else _index_map(name, second, image, goes_with_the_camera=goes_with_the_camera)
    if matrix is not None:
        shift = abs((matrix - np.eye(4)) @ _corners(_sides(image))).max()
        has_other_sides = any(
            own not in (1, other) for own, other in zip(_sides(second), _sides(image), strict=True) if other > 1
        )
        if shift > _SAME_PLACE or (has_other_sides and _has_an_affine(second)):
            second = _resampled(name, second, image, matrix, is_smooth=kind in ("map", "camera image"))
    return _in_the_order_of(image, second, averages=goes_with_the_camera)


def with_overlays_placed(described: type, values: dict[str, Any], image: Any) -> dict[str, Any]:
    """Return the values of a dataclass's parameters, with each second image as pixels on the first."""
    declared = parameters_of(described)
    return {
        name: placed(name, declared[name].kind, value, image) if declared[name].kind in OVERLAID else value
        for name, value in values.items()
    }

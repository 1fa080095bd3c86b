"""The sizes that jobs take: diameters in the unit of the spacing."""

import math

from ...core.layout import Layout

_USUAL_SHARE = 1 / 8  # of the image's longest side
LEAST_USUAL = 8  # pixels


def usual_size(layout: Layout) -> float:
    """Return the largest size that objects usually have, in the finest pixels."""
    return max(_USUAL_SHARE * layout.grid.extent, LEAST_USUAL)


def on_the_grid(size: float | None, layout: Layout) -> float:
    """Return a size in the finest pixels. One that is not known yet is taken to be the usual one."""
    return usual_size(layout) if size is None else size / layout.pixel_size


def size_in_words(size: float | None, layout: Layout) -> str:
    pixels = on_the_grid(size, layout)
    if layout.pixel_size == 1:
        return f"{pixels:.4g} pixels"
    return f"{pixels * layout.pixel_size:.4g} ({pixels:.0f} pixels)"


def check_size(name: str, size: float | None, layout: Layout, least_pixels: float) -> None:
    if size is None:
        return
    pixels = on_the_grid(size, layout)
    cure = f"Sizes are in the unit of the spacing, in which a pixel is {layout.pixel_size:.3g}."
    if pixels < least_pixels and not math.isclose(pixels, least_pixels):
        raise ValueError(f"{name} {size:g} is only {pixels:.3g} pixels, and must be at least {least_pixels:g}. {cure}")
    if pixels > max(2 * layout.grid.extent, LEAST_USUAL):
        raise ValueError(
            f"{name} {size:g} is far more than the image's {layout.grid.extent * layout.pixel_size:.4g}. {cure}"
        )


def halo_of(length: float, layout: Layout) -> tuple[int, ...]:
    """Return a length on the grid in the pixels of each axis."""
    return tuple(math.ceil(length / step) for step in layout.grid.spacing)

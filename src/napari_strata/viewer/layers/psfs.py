"""Showing the PSFs that a deconvolution uses."""

from typing import Any

import numpy as np

from ...core.layout import Layout
from .metadata import BY_PRODUCT_KEY
from .scene import steady_view
from .source import Source

_GAMMA = 0.4  # the haze is a thousand times fainter than the focus


def add_psf_layers(viewer: Any, psfs: list[np.ndarray], source: Source, layout: Layout) -> None:
    """Add one for each channel, on the image's voxels. Its centre lies on the middle of the slice that is on show."""
    layer_axes = list(source.on_layer_axes(range(len(layout.shape))))
    shown = [layer_axes[axis - viewer.dims.ndim] for axis in viewer.dims.displayed]
    here = source.index_at(viewer.dims.point)
    with steady_view(viewer):
        for number, psf in enumerate(psfs):
            sides = dict(zip(layout.spatial_axes, psf.shape, strict=True))
            shape = [sides.get(axis, 1) for axis in layer_axes]
            centre = [layout.shape[axis] // 2 if axis in shown else here[axis] for axis in layer_axes]
            placement = source.placement.starting_at(np.subtract(centre, np.floor_divide(shape, 2)))
            viewer.add_image(
                psf.reshape(shape).astype(np.float32),
                name=f"PSF {number}" if len(psfs) > 1 else "PSF",
                rgb=False,
                metadata={BY_PRODUCT_KEY: True},
                colormap="magma",
                gamma=_GAMMA,
                contrast_limits=(0, float(psf.max())),
                visible=number == 0,
                **placement.keywords(),
            )

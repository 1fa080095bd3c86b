"""A widget's settings as a Python script or a command line that gives the same result."""

import os
import shlex
import subprocess
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cli.arguments import flag, roles_text
from ...core.axes import CHANNEL, ONE_BY_ONE, SPACE
from ...core.layout import Layout
from ...core.options import Options
from ...core.psf import psf_steps
from ...io.detecting import stem_of
from ...io.reading import open_image
from ...models import Model
from ...run.recipe import changed, decompose_call
from ..layers.calibration import file_of
from ..layers.source import Source


def _file_order(source: Source) -> list[int] | None:
    """Return the source's axis for each axis of its file, if the file holds just these pixels."""
    try:
        data = open_image(source.path).without_alpha if source.path else None
    except (ValueError, OSError):
        return None
    ndim = source.data.ndim
    for place in range(ndim if len(source.parts) > 1 else 1):
        order = [*range(1, place + 1), 0, *range(place + 1, ndim)]
        if data is not None and data.shape == tuple(source.data.shape[axis] for axis in order):
            middle = [slice(size // 2, size // 2 + 64) if size > 64 else slice(None) for size in source.data.shape]
            here = np.asarray(source.data[tuple(middle)]).transpose(order)
            if np.array_equal(here, np.asarray(data[tuple(middle[axis] for axis in order)]), equal_nan=True):
                return order
    return None


def _expression(layers: list[Any], source: Source) -> str:
    if (order := _file_order(source)) is not None:
        data = f"ns.read_image({str(source.path)!r}).without_alpha"
        return data if order[0] == 0 else f"np.moveaxis({data}, {order.index(0)}, 0)"
    shapes = [tuple(shape) for shape in layers[0].level_shapes]
    spatial = tuple(source.on_layer_axes(source.data.shape))
    scale = (
        f"[{next(n for n, shape in enumerate(shapes) if shape[: len(spatial)] == spatial)}]"
        if layers[0].multiscale
        else ""
    )
    arrays = [f"viewer.layers[{layer.name!r}].data{scale}" for layer in layers]
    return f"np.stack([{', '.join(arrays)}])" if len(arrays) > 1 else arrays[0] + "[..., :3]" * source.rgb


def _text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)


@dataclass(frozen=True)
class Settings:
    layers: list[Any]
    source: Source
    layout: Layout
    model: Model
    options: Options
    psf_layer: Any = None

    def _psf(self) -> tuple[Source, tuple[list[float], list[float]] | None]:
        psf = Source.of([self.psf_layer])
        return psf, psf_steps(psf.data.shape, psf.steps, psf.units[-1], self.layout, self.source.unit(self.layout))

    def as_python(self) -> str:
        lines = [f"image = {_expression(self.layers, self.source)}"]
        if self.psf_layer is not None:
            psf, steps = self._psf()
            array = _expression([self.psf_layer], psf)
            lines.append(f"psf = ns.resampled_psf({array}, {steps[0]}, {steps[1]})" if steps else f"psf = {array}")
        imports = ["import napari_strata as ns"] + ["import numpy as np"] * lines[0].startswith("image = np.")
        return "\n".join(
            [*imports, "", *lines, f"result = {decompose_call(self.model, self.options, self.layout)}", ""]
        )

    def as_command(self) -> str:
        layout, order = self.layout, _file_order(self.source)
        if order is None or self.source.path is None:
            raise ValueError(_NO_FILE.format(self.source.name))
        path = self.source.path
        roles = {
            axis: CHANNEL if axis == layout.channel_axis else ONE_BY_ONE
            for axis in order
            if axis not in layout.spatial_axes
        }
        output = path.with_name(f"{stem_of(path)}.{self.model.name}.strata.zarr")
        words = ["strata", "decompose", str(path), "--output", str(output), "--model", self.model.name]
        words += ["--roles", roles_text(roles.get(axis, SPACE) for axis in order)]
        words += ["--spacing", _text([layout.step(axis) for axis in order if axis not in roles])]
        for name, value in (changed(self.model) | changed(self.options)).items():
            if isinstance(value, np.ndarray):
                psf, steps = self._psf()
                if _file_order(psf) is None:
                    raise ValueError(_NO_FILE.format(psf.name))
                words += [flag(name), str(file_of(self.psf_layer))] + (
                    ["--psf-spacing", _text(steps[0])] if steps else []
                )
            else:
                words += [flag(name)] if value is True else [flag(name), _text(value)]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


_NO_FILE = "A command line needs a file that holds just {}. Save the layer and open that, or copy as Python."

"""A widget's settings as a Python script or a command line that gives the same result."""

import os
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels

from ...cli.arguments import flag, roles_text
from ...core.axes import CHANNEL, ONE_BY_ONE, SERIES, SPACE
from ...core.layout import Layout
from ...core.psf import PsfSteps, psf_steps
from ...io.detecting import stem_of
from ...io.reading import open_image
from ...large.answer_files import file_ending
from ...measuring.parameters import MeasureSizes
from ...run.recipe import changed, decompose_call, job_call
from ..layers.calibration import file_of
from ..layers.origins import origin_for
from ..layers.source import Source
from .settings import JobSettings, Settings

_NO_FILE = "A command line needs a file that holds just {}. Save the layer and open that, or copy as Python."
_COMPARED_SIDE = 64  # of the block by which a layer is recognised in its file


def _measures(settings: Settings | JobSettings) -> bool:
    return isinstance(settings, JobSettings) and isinstance(settings.job, MeasureSizes)


def as_python(settings: Settings | JobSettings) -> str:
    image = _expression(settings.layers, settings.source)
    layout = settings.layout
    if _measures(settings) and settings.source.rgb:
        image += ".mean(axis=-1)"
        layout = replace(layout, shape=layout.shape[:-1], channel_axis=None)
    lines = ["import napari_strata as ns"]
    if image.startswith("np."):
        lines.append("import numpy as np")
    lines.append("")
    lines.append(f"image = {image}")
    for name, layer in settings.array_layers.items():
        lines.append(f"{name} = {_array_expression(layer, settings)}")
    if isinstance(settings, JobSettings):
        variable = "sizes" if _measures(settings) else "answer"
        lines.append(f"{variable} = {job_call(settings.job.name, settings.job, layout)}")
    else:
        lines.append(f"result = {decompose_call(settings.model, settings.options, settings.layout)}")
    return "\n".join(lines) + "\n"


def _array_expression(layer: Any, settings: Settings | JobSettings) -> str:
    if not isinstance(layer, Image):
        return f"viewer.layers[{layer.name!r}].data"
    source = Source.of([layer])
    steps = _steps_of(source, settings)
    array = _expression([layer], source)
    return array if steps is None else f"ns.resampled_psf({array}, {steps.own}, {steps.wanted})"


def _expression(layers: list[Any], source: Source) -> str:
    """Return Python for a source's pixels: from its file if possible, and else from the viewer."""
    order = _file_order(source)
    if order is None:
        return _expression_in_viewer(layers, source)
    data = f"ns.read_image({str(source.path)!r}).without_alpha"
    if order[0] == 0:
        return data
    return f"np.moveaxis({data}, {order.index(0)}, 0)"


def _expression_in_viewer(layers: list[Any], source: Source) -> str:
    arrays = [f"viewer.layers[{layer.name!r}].data" for layer in layers]
    if layers[0].multiscale:
        resolution = _resolution_of(source, layers[0])
        arrays = [f"{array}[{resolution}]" for array in arrays]
    if len(arrays) > 1:
        return f"np.stack([{', '.join(arrays)}])"
    if source.rgb:
        return f"{arrays[0]}[..., :3]"
    return arrays[0]


def _resolution_of(source: Source, layer: Any) -> int:
    """Return the level of a layer's pyramid that the source was taken from."""
    shape = tuple(source.on_layer_axes(source.data.shape))
    level_shapes = [tuple(level_shape[: len(shape)]) for level_shape in layer.level_shapes]
    return next(level for level, level_shape in enumerate(level_shapes) if level_shape == shape)


def as_command(settings: Settings | JobSettings) -> str:
    path = settings.source.path
    order = _file_order(settings.source)
    if order is None or path is None:
        raise ValueError(_NO_FILE.format(settings.source.name))
    layout = settings.layout
    roles = [_role_of(axis, layout) for axis in order]
    spacing = [layout.step(axis) for axis in order if axis in layout.spatial_axes]

    if isinstance(settings, JobSettings):
        ending = ".sizes.csv" if _measures(settings) else file_ending(settings.job, origin_for(settings.source, layout))
        words = ["strata", settings.job.name, str(path), "--output", str(path.with_name(stem_of(path) + ending))]
        parameters = changed(settings.job)
    else:
        output = path.with_name(f"{stem_of(path)}.{settings.model.name}.strata.zarr")
        words = ["strata", "decompose", str(path), "--output", str(output), "--model", settings.model.name]
        parameters = changed(settings.model) | changed(settings.options)
    words += ["--roles", roles_text(roles)]
    words += ["--spacing", _text(spacing)]
    for name, value in parameters.items():
        words.append(flag(name))
        if name in settings.array_layers:
            words += _array_words(settings.array_layers[name], settings)
        elif value is not True:  # a switch takes no value
            words.append(_text(value))
    if os.name == "nt":
        return subprocess.list2cmdline(words)
    return shlex.join(words)


def _role_of(axis: int, layout: Layout) -> str:
    if axis in layout.spatial_axes:
        return SPACE
    if axis == layout.channel_axis:
        return CHANNEL
    return SERIES if axis == layout.series_axis else ONE_BY_ONE


def _array_words(layer: Any, settings: Settings | JobSettings) -> list[str]:
    """Return what follows the flag of a PSF, a mask or labels."""
    if isinstance(layer, Labels) and (file := file_of(layer)) is not None and _is_as_saved(layer, file):
        return [str(file)]
    if not isinstance(layer, Image) or _file_order(source := Source.of([layer])) is None:
        raise ValueError(_NO_FILE.format(layer.name))
    steps = _steps_of(source, settings)
    return [str(file_of(layer)), *([] if steps is None else ["--psf-spacing", _text(steps.own)])]


def _is_as_saved(labels: Labels, file: Path) -> bool:
    """Labels may have been painted on since they were opened."""
    try:
        return not labels.multiscale and np.array_equal(labels.data, open_image(file).data)
    except (ValueError, OSError):
        return False


def _text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ",".join(str(entry) for entry in value)
    return str(value)


def _steps_of(psf: Source, settings: Settings | JobSettings) -> PsfSteps | None:
    """Return the steps between which a model's PSF is resampled. A job has them among its parameters."""
    if isinstance(settings, JobSettings):
        return None
    return psf_steps(psf.data.shape, psf.steps, psf.units[-1], settings.layout, settings.source.unit(settings.layout))


def _file_order(source: Source) -> list[int] | None:
    """Return the source's axis for each axis of its file, if the file holds just these pixels."""
    if source.path is None:
        return None
    try:
        stored = open_image(source.path).without_alpha
    except (ValueError, OSError):
        return None
    ndim = source.data.ndim
    # Several layers are stacked along the first axis, which the file may have anywhere.
    places = range(ndim) if len(source.parts) > 1 else [0]
    for place in places:
        order = list(range(1, ndim))
        order.insert(place, 0)
        if _looks_the_same(source.data, stored, order):
            return order
    return None


def _looks_the_same(data: Any, stored: Any, order: list[int]) -> bool:
    """Compare the shapes, and a block from the middle, of `stored` and of `data` with its axes in `order`."""
    if stored.shape != tuple(data.shape[axis] for axis in order):
        return False
    block = [_compared_part(size) for size in data.shape]
    block_in_file = [block[axis] for axis in order]
    in_viewer = np.asarray(data[tuple(block)]).transpose(order)
    in_file = np.asarray(stored[tuple(block_in_file)])
    return np.array_equal(in_viewer, in_file, equal_nan=True)


def _compared_part(size: int) -> slice:
    if size <= _COMPARED_SIDE:
        return slice(None)
    middle = size // 2
    return slice(middle, middle + _COMPARED_SIDE)

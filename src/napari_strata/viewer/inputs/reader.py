"""Opening images and saved results in napari.

napari imports this module only to ask whether it can read a file, so the rest is imported when it does.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...io.detecting import dicom_files, format_of
from ...io.numbering import numbering_of

if TYPE_CHECKING:
    from ...core.image import Image
    from ...results.decomposition import Decomposition
    from ..layers.source import Source

#: A layer as napari takes it: the data, the arguments of ``add_*``, and the type.
LayerData = tuple[Any, dict[str, Any], str]

#: napari's sign that a reader has worked, and adds no layer.
_NOTHING: list[Any] = [(None,)]
_STATIC_BOXES = 100  # the registry draws the rest, slice by slice
_LARGEST_WITHOUT_PYRAMID = 2048


def get_reader(path: str | list[str]) -> Callable[[Any], list[LayerData]] | None:
    names = path if isinstance(path, list) else [path]
    paths = [Path(name) for name in names]
    if len(paths) > 1 and set(paths) == set(_files_of_the_series_in(paths[0].parent)):  # "Open as stack"
        return lambda _: _read([paths[0].parent])
    if not all(map(_is_readable, paths)) or (len(paths) > 1 and format_of(paths[0]) in ("dicom", "tiff", "picture")):
        return None
    return lambda _: _read(paths)


def _files_of_the_series_in(folder: Path) -> list[Path]:
    numbering = numbering_of(folder)
    return dicom_files(folder) or ([] if numbering is None else numbering.files)


def _is_readable(path: Path) -> bool:
    from ...io.reading import located

    try:
        return format_of(path) is not None or bool(located(path))
    except (ValueError, OSError):
        return False


def _read(paths: list[Path]) -> list[LayerData]:
    from ...io.errors import UnreadableError
    from ..parts.notifications import as_plain_text

    layers = []
    try:
        for path in paths:
            if format_of(path) == "result":
                layers += _result_layers(path)
            else:
                for series in _wanted_series(path):
                    layers += _image_layers(path, series)
    except UnreadableError as error:  # napari shows it as a notice
        raise UnreadableError(as_plain_text(str(error))) from error.__cause__
    return layers or _NOTHING


def _wanted_series(path: Path) -> list[Any]:
    """Ask which of several to open, if there is a window to ask in."""
    import napari

    from ...io.reading import series_in

    found = series_in(path)
    viewer = napari.current_viewer()
    if not found or viewer is None:
        return [None]
    from ..parts.compat import main_window
    from ..parts.dialogs import ask_which

    return [found[row] for row in ask_which(main_window(viewer), path.name, [str(series) for series in found])]


def _with_a_plane_last(image: "Image") -> "Image":
    """napari shows the last two axes. If one of them has a single pixel, put those that have first."""
    sides, shown = image.data.shape, len(image.axes.removesuffix("S"))
    if min(sides[:shown][-2:]) > 1 or sum(side > 1 for side in sides[:shown]) < 2:
        return image
    order = [*sorted(range(shown), key=lambda axis: sides[axis] > 1), *range(shown, len(sides))]
    data, *pyramid = (level.transpose(order) for level in (image.data, *image.pyramid))
    return replace(image, data=data, pyramid=tuple(pyramid), axes="".join(image.axes[axis] for axis in order))


def _image_layers(path: Path, series: Any) -> list[LayerData]:
    from ...io.reading import open_image
    from ..layers.contents import layer_data, part_of
    from ..layers.contrast import limits_to_open_with
    from ..layers.metadata import ORIGIN_KEY, Header, as_a_channel
    from ..layers.origins import source_for
    from ..parts.notifications import show_warning

    image = _with_a_plane_last(open_image(path, series=None if series is None else series.number))
    if series is not None:
        image = replace(image, name=f"{image.name} {series.name or series.number}")
    for note in image.notes:
        show_warning(note)
    source = source_for(image.origin, image.data)
    scales = [image.data]
    if max(image.data.shape) > _LARGEST_WITHOUT_PYRAMID:
        scales.extend(image.pyramid)

    header = Header(image.origin, image.data.shape)
    layers = []
    for part in source.parts:
        arrays = [part_of(scale, source, part) for scale in scales]
        details = {
            "name": part.name,
            "rgb": source.rgb,
            "metadata": as_a_channel({ORIGIN_KEY: header}, part.channel),
            "contrast_limits": limits_to_open_with(
                arrays[-1], image.axes if part.channel is None else image.axes.replace("C", "", 1)
            ),
            **part.look,
            **source.placement.keywords(),
        }
        layers.append((layer_data(arrays), details, "image"))
    return layers


def _result_layers(path: Path) -> list[LayerData]:
    import napari

    from ...results.loading import load
    from ..layers.contents import contents_of, first_kinds
    from ..layers.metadata import OPENED_KEY
    from ..layers.origins import source_for
    from ..layers.registry import Registry

    result = load(path)
    source = source_for(result.origin, result.residual)
    contents = contents_of(result, source, first_kinds(result))
    layers: list[LayerData] = [(content.data, content.details, "image") for content in contents]
    layers.extend(_outline_layers(result, source))
    for _, details, _ in layers:
        details["metadata"][OPENED_KEY] = True
    viewer = napari.current_viewer()
    if viewer is not None:
        Registry.of(viewer)  # it must exist to take charge of the layers as they arrive
    return layers


def _outline_layers(result: "Decomposition", source: "Source") -> Iterator[LayerData]:
    from ...results.outlines import boxes_of
    from ..layers.contents import result_name
    from ..layers.levels.result_view import outline_style
    from ..layers.metadata import LAYER_KEY, RESULT_KEY, LayerKey
    from ..layers.shapes import drawing_of, on_layer_axes

    placement = source.placement.with_level_axis()
    last_two_axes = [placement.ndim - 2, placement.ndim - 1]
    for kind, boxes in boxes_of(result).items():
        first_boxes = on_layer_axes(boxes, source, leading=1)[:_STATIC_BOXES]
        drawing = drawing_of(first_boxes, last_two_axes, outline_style(result))
        details = {
            "name": f"{result_name(source.name, result)} {kind}",
            "ndim": placement.ndim,
            "features": drawing.features,
            "opacity": 1,
            "metadata": {RESULT_KEY: result, LAYER_KEY: LayerKey(kind)},
            **drawing.style,
            **placement.keywords(),
        }
        yield drawing.rectangles, details, "shapes"

"""Opening NIfTI, DICOM, OME-Zarr and saved results in napari."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...io.detecting import dicom_files, format_of

LayerData = tuple[Any, dict[str, Any], str]

_STATIC_BOXES = 100  # the registry draws the rest, slice by slice


def get_reader(path: str | list[str]) -> Callable[[Any], list[LayerData]] | None:
    paths = [Path(one) for one in (path if isinstance(path, list) else [path])]
    kinds = {format_of(one) for one in paths}
    if kinds == {"dicom"} and len(paths) > 1:  # "Open as stack" on the files of a series
        whole = set(paths) == set(dicom_files(paths[0].parent))
        return (lambda _: _read(paths[0].parent)) if whole else None
    if not kinds <= {"nifti", "dicom", "zarr", "result"}:
        return None
    return lambda _: [layer for one in paths for layer in _read(one)]


def _read(path: Path) -> list[LayerData]:
    return _result_layers(path) if format_of(path) == "result" else _image_layers(path)


def _image_layers(path: Path) -> list[LayerData]:
    from napari.utils.notifications import show_warning

    from ...io.reading import open_image
    from ..layers.calibration import ORIGIN_KEY
    from ..layers.contents import part_of
    from ..layers.origins import source_for

    image = open_image(path)
    for note in image.notes:
        show_warning(note)
    source, layers = source_for(image.origin, image.data), []
    for part in source.parts:
        scales = [part_of(data, source, part) for data in (image.data, *image.pyramid)]
        details = {"name": part.name, "rgb": source.rgb, "metadata": {ORIGIN_KEY: (image.origin, image.data.shape)}}
        data = scales if len(scales) > 1 and max(image.data.shape) > 2048 else scales[0]
        layers.append((data, {**details, **part.look, **source.placement.keywords()}, "image"))
    return layers


def _result_layers(path: Path) -> list[LayerData]:
    import napari

    from ...results.loading import load
    from ...results.outlines import boxes_of
    from ..layers.contents import contents_of
    from ..layers.origins import source_for
    from ..layers.registry import OPENED_KEY, Registry
    from ..layers.result_view import outline_style
    from ..layers.shapes import drawing, on_layer_axes

    result = load(path)
    source = source_for(result.origin, result.residual)
    layers: list[LayerData] = [(content.data, content.details, "image") for content in contents_of(result, source)]
    placement = source.placement.with_level_axis()
    for kind, boxes in boxes_of(result).items():
        ndim = len(placement.scale)
        drawn = on_layer_axes(boxes, source, leading=1)[:_STATIC_BOXES]
        rectangles, features, style = drawing(drawn, [ndim - 2, ndim - 1], outline_style(result))
        details = {
            "name": f"{source.name} {result.model.name} {kind}",
            "ndim": ndim,
            "features": features,
            "opacity": 1,
        }
        metadata = {"strata": result, "strata key": (kind, None)}
        layers.append((rectangles, {**details, "metadata": metadata, **style, **placement.keywords()}, "shapes"))
    for layer in layers:
        layer[1]["metadata"][OPENED_KEY] = True
    if (viewer := napari.current_viewer()) is not None:
        Registry.of(viewer)
    return layers

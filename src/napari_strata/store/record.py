"""Everything about a result but its pixels, kept in the attributes of the store's root."""

import hashlib
import json
import uuid
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..core import atomic
from ..core.image import Optics, Origin
from ..core.layout import Layout
from ..core.options import Options
from ..core.parameters import parameters_of
from ..core.report import Report, Square
from ..core.version import __version__
from ..models import MODELS, Model
from .strict_json import plain, revived

FORMAT_VERSION = 1

_WRITER = f"napari-strata {__version__}"
_ROOT_FILE = "zarr.json"
_DTYPES = {"float32": np.float32, "float64": np.float64}


def root_attributes(path: Path) -> dict[str, Any] | None:
    """Return a store's own attributes, or None if the path is no store."""
    try:
        group = json.loads((path / _ROOT_FILE).read_bytes())
        return dict(group["attributes"]["strata"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def root_digest(path: Path) -> str:
    """Return what tells a store from another in its place. Empty if there is none."""
    try:
        return hashlib.sha256((path / _ROOT_FILE).read_bytes()).hexdigest()
    except FileNotFoundError:
        return ""


def holds_finished_result(path: Path) -> bool:
    attributes = root_attributes(path)
    return bool(attributes and attributes.get("complete"))


def is_of_this_release(path: Path) -> bool:
    return (root_attributes(path) or {}).get("written_by") == _WRITER


def holds_unfinished_run(path: Path) -> bool:
    attributes = root_attributes(path)
    return bool(attributes and not attributes.get("complete"))


def checked_attributes(path: Path) -> dict[str, Any]:
    """Return the attributes of a store that this release can read, or say why the path is none."""
    attributes = root_attributes(path)
    if attributes is None:
        if not path.exists():
            raise FileNotFoundError(f"{path} does not exist.")
        raise ValueError(f"{path} is not a saved result: pick the folder whose name ends in .strata.zarr.")
    version = attributes.get("format_version")
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this napari-strata reads up to {FORMAT_VERSION}. "
            "It was saved by a newer release: upgrade napari-strata."
        )
    return attributes


def _write_root(path: Path, attributes: dict[str, Any]) -> None:
    group = {"zarr_format": 3, "node_type": "group", "attributes": {"strata": plain(attributes)}}
    with atomic.writing(path / _ROOT_FILE, overwrite=True) as file:
        file.write_text(json.dumps(group, indent=1, allow_nan=False))


def add_stamp(path: Path, stamp: str) -> None:
    """Note in a store the line by which a command knows that it is done."""
    _write_root(path, checked_attributes(path) | {"stamp": stamp})


def store_stamp(path: Path) -> str:
    return str((root_attributes(path) or {}).get("stamp", ""))


def _saved_model(model: Model, path: Path) -> dict[str, Any]:
    """Return the description of a model. An array among its parameters is written beside the root."""
    parameters = {}
    for name in parameters_of(model):
        value = getattr(model, name)
        if isinstance(value, np.ndarray):
            if not (path / name).exists():
                zarr.create_array(path / name, data=value)
            value = "array"
        parameters[name] = value
    return {"name": model.name, "parameters": parameters}


def _model_from(saved: dict[str, Any], path: Path) -> Model:
    model_type = MODELS[saved["name"]]
    parameters = saved["parameters"]
    for name, declared in parameters_of(model_type).items():
        if declared.kind == "array" and parameters.get(name):
            parameters[name] = zarr.open_array(path / name, mode="r", zarr_format=3)[...]
    return model_type(**parameters)


def _origin_from(saved: dict[str, Any]) -> Origin:
    affine = saved.pop("affine")
    optics = Optics(*saved.pop("optics", ()))
    saved |= {name: tuple(saved.get(name, ())) for name in ("channel_names", "microscopes")}
    optics = optics._replace(wavelengths=tuple(optics.wavelengths))
    return Origin(**saved, affine=None if affine is None else np.array(affine), optics=optics)


def _report_from(saved: dict[str, Any], gap_of: str) -> Report:
    squares = tuple(Square(*square) for square in saved["squares"])
    return Report(**{**saved, "squares": squares, "gap_of": gap_of})


@dataclass(frozen=True)
class Record:
    """How a result was made, of which image, and what each level reported."""

    model: Model
    options: Options
    layout: Layout
    origin: Origin
    dtype: np.dtype
    reports: tuple[Report, ...] = ()
    noise: float = 0.0

    def write(self, path: Path, *, complete: bool, tile: tuple[int, ...] | None = None) -> None:
        """Write the root of a store. An unfinished run gives its `tile`, to resume with the same."""
        attributes = {
            "format_version": FORMAT_VERSION,
            "written_by": _WRITER,
            "model": _saved_model(self.model, path),
            "options": asdict(self.options),
            "layout": asdict(self.layout),
            "origin": {
                entry.name: getattr(self.origin, entry.name) for entry in fields(Origin) if entry.name != "history"
            },
            "history": self.origin.history,
            "dtype": self.dtype.name,
            "noise": self.noise,
            "reports": [asdict(report) for report in self.reports],
            "complete": complete,
            "id": uuid.uuid4().hex,  # makes the root differ from that of any store that it replaces
        }
        if tile is not None:
            attributes["tile"] = tile
        _write_root(path, attributes)

    @classmethod
    def read(cls, path: Path) -> "Record":
        saved = revived(checked_attributes(path))
        try:
            model, options = _model_from(saved["model"], path), Options(**saved["options"])
            return cls(
                model=model,
                options=options,
                layout=Layout.checked(**saved["layout"]),
                origin=_origin_from(saved["origin"] | {"history": saved.get("history", "")}),
                dtype=np.dtype(_DTYPES[saved["dtype"]]),
                reports=tuple(_report_from(report, model.gap_of(options)) for report in saved["reports"]),
                noise=float(saved["noise"]),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"{path} is damaged, or from a newer napari-strata: its description has {type(error).__name__} {error}."
            ) from error

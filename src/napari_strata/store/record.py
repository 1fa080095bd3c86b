"""Everything about a result but its pixels, as strict JSON in the store's root."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..core import atomic
from ..core.image import Origin
from ..core.layout import Layout
from ..core.options import Options
from ..core.parameters import parameters_of
from ..core.report import Report, Square
from ..core.version import __version__
from ..models import MODELS, Model

FORMAT_VERSION = 1


def plain(value: Any, not_finite: Callable[[float], Any] = lambda number: {"float": str(number)}) -> Any:
    """Return JSON values. A number that JSON lacks becomes ``{"float": "nan"}`` or the like."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), not_finite)
    if isinstance(value, dict):
        return {name: plain(entry, not_finite) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry, not_finite) for entry in value]
    return not_finite(value) if isinstance(value, float) and not math.isfinite(value) else value


def revived(value: Any) -> Any:
    """Undo `plain`, with tuples for lists."""
    if isinstance(value, dict):
        return float(value["float"]) if set(value) == {"float"} else {name: revived(v) for name, v in value.items()}
    return tuple(map(revived, value)) if isinstance(value, list) else value


def root_attributes(path: Path) -> dict[str, Any] | None:
    """Return a store's own attributes, or None if the path is no store."""
    try:
        return dict(json.loads((path / "zarr.json").read_bytes())["attributes"]["strata"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_root(path: Path, attributes: dict[str, Any]) -> None:
    group = {"zarr_format": 3, "node_type": "group", "attributes": {"strata": plain(attributes)}}
    with atomic.writing(path / "zarr.json", overwrite=True) as file:
        file.write_text(json.dumps(group, indent=1, allow_nan=False))


def checked_attributes(path: Path) -> dict[str, Any]:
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


@dataclass(frozen=True)
class Record:
    model: Model
    options: Options
    layout: Layout
    origin: Origin
    dtype: np.dtype
    reports: tuple[Report, ...] = ()
    noise: float = 0.0

    def write(self, path: Path, **more: Any) -> None:
        parameters = {name: getattr(self.model, name) for name in parameters_of(self.model)}
        for name, value in parameters.items():
            if isinstance(value, np.ndarray):
                if not (path / name).exists():
                    zarr.create_array(path / name, data=value)
                parameters[name] = "array"
        write_root(
            path,
            {
                "format_version": FORMAT_VERSION,
                "written_by": f"napari-strata {__version__}",
                "model": {"name": self.model.name, "parameters": parameters},
                "options": asdict(self.options),
                "layout": asdict(self.layout),
                "origin": {entry.name: getattr(self.origin, entry.name) for entry in fields(Origin)},
                "dtype": self.dtype.name,
                "noise": self.noise,
                "reports": [asdict(report) for report in self.reports],
                **more,
            },
        )

    @classmethod
    def read(cls, path: Path) -> "Record":
        saved = revived(checked_attributes(path))
        try:
            return cls._of(saved, path)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"{path} is damaged, or from a newer napari-strata: its description has {type(error).__name__} {error}."
            ) from error

    @classmethod
    def _of(cls, saved: dict[str, Any], path: Path) -> "Record":
        model, parameters = MODELS[saved["model"]["name"]], saved["model"]["parameters"]
        for name, declared in parameters_of(model).items():
            if declared.kind == "array" and parameters.get(name):
                parameters[name] = zarr.open_array(path / name, mode="r", zarr_format=3)[...]
        affine = saved["origin"].pop("affine")
        return cls(
            model(**parameters),
            Options(**saved["options"]),
            Layout.checked(**saved["layout"]),
            Origin(**saved["origin"], affine=None if affine is None else np.array(affine)),
            np.dtype({"float32": np.float32, "float64": np.float64}[saved["dtype"]]),
            tuple(Report(**{**r, "squares": tuple(Square(*s) for s in r["squares"])}) for r in saved["reports"]),
            float(saved["noise"]),
        )

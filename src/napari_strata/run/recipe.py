"""Settings as Python source."""

import math
from typing import Any

import numpy as np

from ..core.layout import Layout
from ..core.options import Options
from ..core.parameters import parameters_of
from ..models import Model


def changed(described: Any) -> dict[str, Any]:
    """Return the parameters that are not at their defaults."""
    values = {name: (getattr(described, name), declared.default) for name, declared in parameters_of(described).items()}
    return {
        name: value for name, (value, default) in values.items() if isinstance(value, np.ndarray) or value != default
    }


def _keyword(name: str, value: Any) -> str:
    """An array stands as a variable of the parameter's name."""
    if isinstance(value, np.ndarray):
        return f"{name}={name}"
    return f"{name}=float('inf')" if value == math.inf else f"{name}={value!r}"


def keywords(values: dict[str, Any]) -> list[str]:
    return [_keyword(name, value) for name, value in values.items()]


def model_call(model: Model) -> str:
    return f"{type(model).__name__}({', '.join(keywords(changed(model)))})"


def decompose_call(model: Model, options: Options, layout: Layout) -> str:
    """Return the call for a variable named ``image``."""
    axes: dict[str, Any] = {"channel_axis": layout.channel_axis, "batch_axes": layout.batch_axes or None}
    axes["spacing"] = layout.spacing if set(layout.spacing or ()) - {1.0} else None
    given = changed(options) | {name: value for name, value in axes.items() if value is not None}
    return f"ns.decompose({', '.join(['image', f'ns.{model_call(model)}', *keywords(given)])})"

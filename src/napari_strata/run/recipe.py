"""Settings as Python source."""

import math
from typing import Any

from ..core.layout import Layout
from ..core.options import Options
from ..core.parameters import parameters_of
from ..models import Model


def changed(described: Any) -> dict[str, Any]:
    """Return the parameters that are not at their defaults."""
    values = {}
    for name, declared in parameters_of(described).items():
        value = getattr(described, name)
        if (value is not None) if declared.is_image else (value != declared.default):
            values[name] = value
    return values


def _keyword(name: str, value: Any) -> str:
    """An array stands as a variable of the parameter's name."""
    if hasattr(value, "shape"):
        return f"{name}={name}"
    return f"{name}=float('inf')" if value == math.inf else f"{name}={value!r}"


def keywords(values: dict[str, Any]) -> list[str]:
    return [_keyword(name, value) for name, value in values.items()]


def model_call(model: Model) -> str:
    return f"{type(model).__name__}({', '.join(keywords(changed(model)))})"


def axis_arguments(layout: Layout) -> dict[str, Any]:
    """Return the arguments that give this layout, as far as they are not the defaults."""
    arguments: dict[str, Any] = {}
    if layout.channel_axis is not None:
        arguments["channel_axis"] = layout.channel_axis
    if layout.series_axis is not None:
        arguments["series_axis"] = layout.series_axis
    if layout.axes_one_by_one:
        arguments["batch_axes"] = layout.axes_one_by_one
    if any(step != 1 for step in layout.spacing or ()):
        arguments["spacing"] = layout.spacing
    return arguments


def decompose_call(model: Model, options: Options, layout: Layout) -> str:
    """Return the call for a variable named ``image``."""
    arguments = ["image", f"ns.{model_call(model)}", *keywords(changed(options) | axis_arguments(layout))]
    return f"ns.decompose({', '.join(arguments)})"


def job_call(command: str, job: Any, layout: Layout) -> str:
    """Return the call of a job's function, which is named as its command is."""
    arguments = ["image", *keywords(changed(job) | axis_arguments(layout))]
    return f"ns.{command.replace('-', '_')}({', '.join(arguments)})"

"""Settings as Python source."""

import math
from typing import Any

from ..core.parameters import changed
from ..models import Model


def _keyword(name: str, value: Any) -> str:
    """An array stands as a variable of the parameter's name."""
    if hasattr(value, "shape") or isinstance(value, dict):
        return f"{name}={name}"
    return f"{name}=float('inf')" if value == math.inf else f"{name}={value!r}"


def keywords(values: dict[str, Any]) -> list[str]:
    return [_keyword(name, value) for name, value in values.items()]


def model_call(model: Model) -> str:
    return f"{type(model).__name__}({', '.join(keywords(changed(model)))})"

"""Between NumPy's values and strict JSON, which has no arrays, tuples, NaN or infinity."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np


def _tagged(number: float) -> dict[str, str]:
    return {"float": str(number)}


def plain(value: Any, *, not_finite: Callable[[float], Any] = _tagged) -> Any:
    """Return JSON values. By default, a number that JSON lacks becomes ``{"float": "nan"}`` or the like."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), not_finite=not_finite)
    if isinstance(value, dict):
        return {name: plain(entry, not_finite=not_finite) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry, not_finite=not_finite) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return not_finite(value)
    return value


def revived(value: Any) -> Any:
    """Undo `plain`, with tuples for lists."""
    if isinstance(value, list):
        return tuple(revived(entry) for entry in value)
    if not isinstance(value, dict):
        return value
    if set(value) == {"float"}:
        return float(value["float"])
    return {name: revived(entry) for name, entry in value.items()}

"""The widgets' settings, kept between launches."""

import json
from typing import Any

from qtpy.QtCore import QSettings


def _store() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "napari-strata", "widgets")


def remember(name: str, values: dict[str, Any]) -> None:
    _store().setValue(name, json.dumps(values))


def recalled(name: str) -> dict[str, Any]:
    """Return what was remembered under a name; nothing if that is missing or damaged."""
    try:
        text = _store().value(name, "{}")
        return dict(json.loads(text))
    except (ValueError, TypeError):
        return {}

"""The widgets' settings: those that suit any image are kept between launches, and the others stay with their image."""

import json
from typing import Any
from weakref import WeakKeyDictionary

from qtpy.QtCore import QSettings

from .forms import ParameterForm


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


class Memory:
    """Keeps what is typed into the forms of one widget."""

    def __init__(self, name: str, forms: list[ParameterForm]) -> None:
        self._name = name
        self._forms = forms
        self._general = {key for form in forms for key, declared in form.declared.items() if declared.suits_any_image}
        self._by_layer: WeakKeyDictionary[Any, dict[str, Any]] = WeakKeyDictionary()
        self._layer: Any = None
        self._show(self._only_general(recalled(name)))

    def _typed(self) -> dict[str, Any]:
        return {key: value for form in self._forms for key, value in form.typed().items()}

    def _only_general(self, values: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key in self._general}

    def _show(self, values: dict[str, Any]) -> None:
        for form in self._forms:
            form.restore(values)

    def keep(self) -> None:
        remember(self._name, self._only_general(self._typed()))

    def reset(self) -> None:
        self._show({})
        self.keep()

    def turn_to(self, layer: Any) -> None:
        """Show what was typed for this layer. What was typed before there was any goes to the first."""
        last, self._layer = self._layer, layer
        if last is not None and last is not layer:
            self._by_layer[last] = typed = self._typed()
            own = {} if layer is None else self._by_layer.get(layer, {})
            self._show(
                {key: value for key, value in own.items() if key not in self._general} | self._only_general(typed)
            )

"""Controls made from a dataclass's own description of its parameters."""

from typing import Any

from magicgui import widgets

from ..models.parameters import Parameter, parameters_of, parse_number
from .controls import Rows, tooltip

AUTOMATIC = "automatic"


def _control(name: str, declared: Parameter) -> Any:
    common = {"name": name, "label": declared.label, "tooltip": tooltip(declared.help)}
    optional = declared.default is None
    if declared.kind == "flag":
        return widgets.CheckBox(value=declared.default, text="", **{**common, "label": ""})
    if declared.kind == "choice":
        choices = [(AUTOMATIC, None)] * optional + [(str(choice), choice) for choice in declared.choices]
        return widgets.ComboBox(choices=choices, value=declared.default, **common)
    # A line of text takes 1e-7 as easily as 3000, which no spin box does.
    control = widgets.LineEdit(value="" if optional else f"{declared.default:g}", **common)
    control.native.setPlaceholderText(AUTOMATIC if optional else f"{declared.default:g}")
    return control


class ParameterForm:
    """The controls of one dataclass, placed among the basic or the advanced rows."""

    def __init__(self, described: type, basic: Rows, advanced: Rows) -> None:
        self.described, self.declared = described, parameters_of(described)
        self.controls = {name: _control(name, declared) for name, declared in self.declared.items()}
        for name, declared in self.declared.items():
            (advanced if declared.advanced else basic).add(declared.label, self.controls[name])

    def _value(self, name: str) -> Any:
        declared, control = self.declared[name], self.controls[name]
        if declared.kind in ("flag", "choice"):
            return control.value
        text = control.value.strip()
        return declared.default if text.lower() in ("", AUTOMATIC) else parse_number(declared.label, text)

    def build(self) -> Any:
        """Return the dataclass with the values on show, or raise an error that names the control."""
        return self.described(**{name: d.checked(d.label, self._value(name)) for name, d in self.declared.items()})

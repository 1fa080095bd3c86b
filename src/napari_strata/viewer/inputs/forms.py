"""Controls made from a dataclass's own description of its parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np
from magicgui import widgets

from ...core.layout import Layout
from ...core.parameters import Parameter, parameters_of
from ...core.parsing import parse_number, parse_numbers
from ...core.psf import psf_steps, resampled_psf
from ..layers.source import Source
from ..parts.controls import Rows, tooltip

_LARGEST_PSF = 2**27

Candidates = Callable[[], list[tuple[str, Any]]]


def _control(name: str, declared: Parameter, images: Candidates) -> Any:
    extra = " Separate the axes' values with spaces." * (declared.kind == "widths")
    common = {"name": name, "label": declared.label, "tooltip": tooltip(declared.help + extra)}
    unset = [(declared.unset, None)] * (declared.default is None)
    if declared.kind == "flag":
        box = widgets.CheckBox(value=declared.default, **common)
        box.native.setText("")  # the row has the label
        return box
    if declared.kind == "array":
        return widgets.ComboBox(choices=lambda _: unset + images(), value=None, **common)
    if declared.kind == "choice":
        choices = unset + [(str(choice), choice) for choice in declared.choices]
        return widgets.ComboBox(choices=choices, value=declared.default, **common)
    # A line of text takes 1e-7 as easily as 3000, which no spin box does.
    control = widgets.LineEdit(value="" if unset else f"{declared.default:g}", **common)
    control.native.setPlaceholderText(declared.unset if unset else f"{declared.default:g}")
    return control


def _widths_in_pixels(declared: Parameter, text: str, layout: Layout) -> tuple[float, ...]:
    lengths = declared.checked(declared.label, parse_numbers(declared.label, text))
    axes = layout.spatial_axes
    if len(lengths) not in (1, len(axes)):
        raise ValueError(f"{declared.label} takes one value, or one for each of the {len(axes)} spatial axes.")
    return tuple(np.divide(lengths, [layout.step(axis) for axis in axes]).tolist())


def _psf_on_grid(declared: Parameter, layer: Any, layout: Layout, unit: str) -> np.ndarray:
    """Take a layer as a PSF. One with no voxel size of its own is taken to have the image's."""
    source = Source.of([layer])
    if source.rgb or np.prod(source.data.shape) > _LARGEST_PSF:
        raise ValueError(f"{layer.name} cannot be a PSF: pick a small grey image, cropped about one bead.")
    psf = declared.checked(declared.label, np.asarray(source.data))
    steps = psf_steps(psf.shape, source.steps, source.units[-1], layout, unit)
    return resampled_psf(psf, *steps) if steps else psf


class ParameterForm:
    """The controls of one dataclass, placed among the basic or the advanced rows."""

    def __init__(self, described: type, basic: Rows, advanced: Rows, images: Candidates = list) -> None:
        self.described, self.declared = described, parameters_of(described)
        self.controls = {name: _control(name, declared, images) for name, declared in self.declared.items()}
        self._initial = {name: self.controls[name].value for name, d in self.declared.items() if d.kind != "array"}
        self._captions = {
            name: (advanced if declared.advanced else basic).add(declared.label, self.controls[name])
            for name, declared in self.declared.items()
        }

    def typed(self) -> dict[str, Any]:
        """Return what the user has changed, as plain values."""
        return {
            name: self.controls[name].value
            for name, at_first in self._initial.items()
            if self.controls[name].value != at_first
        }

    def restore(self, typed: dict[str, Any]) -> None:
        """Show these values, and the default for the others and for any that a control no longer takes."""
        for name, control in self.controls.items():
            wanted, at_first = typed.get(name), self._initial.get(name)
            fits = wanted in control.choices if hasattr(control, "choices") else type(wanted) is type(at_first)
            control.value = wanted if name in typed and fits else at_first

    def refresh(self, unit: str) -> None:
        """Show the unit of lengths, and the layers there are now."""
        for name, declared in self.declared.items():
            if declared.length or declared.kind == "widths":
                self._captions[name].setText(f"{declared.label} ({unit})")
            if declared.kind == "array":
                self.controls[name].reset_choices()

    def _value(self, name: str, layout: Layout, unit: str) -> Any:
        declared, value = self.declared[name], self.controls[name].value
        if declared.kind in ("flag", "choice") or value is None:
            return value
        if declared.kind == "array":
            return _psf_on_grid(declared, value, layout, unit)
        if value.strip().lower() in ("", declared.unset):
            return declared.default
        if declared.kind == "widths":
            return _widths_in_pixels(declared, value, layout)
        return parse_number(declared.label, value)

    def build(self, layout: Layout, unit: str) -> Any:
        """Return the dataclass with the values on show, or raise an error that names the control."""
        values = {name: d.checked(d.label, self._value(name, layout, unit)) for name, d in self.declared.items()}
        return self.described(**values)

"""Controls made from a dataclass's own description of its parameters."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from magicgui import widgets

from ...core.layout import Layout
from ...core.parameters import OVERLAID, Parameter, parameters_of
from ...core.psf import PsfSteps, psf_steps, resampled_psf
from ...core.text.parsing import parse_number, parse_numbers
from ..layers.origins import on_the_source
from ..layers.source import Source
from ..parts.controls import Rows, relist, tooltip

_LARGEST_PSF = 2**27
_SLIDER_STEP = 0.05

#: Returns the layers that can be picked, each after its name.
Candidates = Callable[..., list[tuple[str, Any]]]


def _no_images(**_: Any) -> list[tuple[str, Any]]:
    return []


def _control(name: str, declared: Parameter, images: Candidates) -> Any:
    help_text = declared.help
    if declared.kind == "widths":
        help_text += " Separate the axes' values with spaces."
    common = {"name": name, "label": declared.label, "tooltip": tooltip(help_text)}
    unset_choices = [(declared.unset, None)] if declared.default is None else []

    if declared.kind == "flag":
        box = widgets.CheckBox(value=declared.default, **common)
        box.native.setText("")  # the row has the label
        return box
    if declared.is_image:
        with_labels = declared.kind in ("mask", "labels")
        return widgets.ComboBox(choices=lambda _: unset_choices + images(labels=with_labels), value=None, **common)
    if declared.kind == "choice":
        choices = unset_choices + [(str(choice), choice) for choice in declared.choices]
        return widgets.ComboBox(choices=choices, value=declared.default, **common)
    if declared.slider_end is not None:
        return widgets.FloatSlider(value=declared.default, min=0, max=declared.slider_end, step=_SLIDER_STEP, **common)
    return _number_control(declared, common)


def _number_control(declared: Parameter, common: dict[str, str]) -> Any:
    """A line of text takes 1e-7 as easily as 3000, which no spin box does."""
    if declared.default is None:
        text = ""
        placeholder = declared.unset
    else:
        text = f"{declared.default:g}"
        placeholder = text
    control = widgets.LineEdit(value=text, **common)
    control.native.setPlaceholderText(placeholder)
    return control


def _widths_in_pixels(declared: Parameter, text: str, layout: Layout) -> tuple[float, ...]:
    lengths = declared.checked(declared.label, parse_numbers(declared.label, text))
    axes = layout.spatial_axes
    if len(lengths) not in (1, len(axes)):
        raise ValueError(f"{declared.label} takes one value, or one for each of the {len(axes)} spatial axes.")
    steps = [layout.step(axis) for axis in axes]
    return tuple(np.divide(lengths, steps).tolist())


def _psf_with_steps(declared: Parameter, layer: Any, layout: Layout, unit: str) -> tuple[np.ndarray, PsfSteps | None]:
    """Take a layer as a PSF. One with no voxel size of its own is taken to have the image's."""
    source = Source.of([layer])
    if source.rgb or np.prod(source.data.shape) > _LARGEST_PSF:
        raise ValueError(f"{layer.name} cannot be a PSF: pick a small grey image, cropped about one bead.")
    psf = declared.checked(declared.label, np.asarray(source.data))
    return psf, psf_steps(psf.shape, source.steps, source.units[-1], layout, unit)


class ParameterForm:
    """The controls of one dataclass, placed among the basic or the advanced rows."""

    def __init__(self, described: type, basic: Rows, advanced: Rows, images: Candidates = _no_images) -> None:
        self.described = described
        self.declared = parameters_of(described)
        self.controls = {name: _control(name, declared, images) for name, declared in self.declared.items()}
        self._initial: dict[str, Any] = {}
        self._captions = {}
        for name, declared in self.declared.items():
            control = self.controls[name]
            if not declared.is_image:  # a layer cannot be remembered
                self._initial[name] = control.value
            rows = advanced if declared.advanced else basic
            self._captions[name] = rows.add(declared.label, control)

    @property
    def chosen_layers(self) -> dict[str, Any]:
        """The layers that are chosen as arrays, by the name of the parameter."""
        values = {name: self.controls[name].value for name, declared in self.declared.items() if declared.is_image}
        return {name: layer for name, layer in values.items() if layer is not None}

    def propose(self, completed: Any) -> None:
        """Show in each empty line what will stand for it: the value that `completed` has."""
        for name, declared in self.declared.items():
            if declared.default is None and declared.kind in ("number", "numbers"):
                value = getattr(completed, name)
                text = declared.unset if value is None else " ".join(f"{number:g}" for number in np.ravel(value))
                self.controls[name].native.setPlaceholderText(text)

    def typed_lengths(self) -> list[float]:
        """Return those that can be read, and are not zero."""
        lengths = []
        for name, declared in self.declared.items():
            if declared.length:
                with contextlib.suppress(ValueError):  # it is empty, or half typed
                    lengths.append(declared.checked(name, parse_number(name, self.controls[name].value)))
        return [length for length in lengths if length]

    def typed(self) -> dict[str, Any]:
        """Return what the user has changed, as plain values."""
        changed = {}
        for name, initial in self._initial.items():
            value = self.controls[name].value
            if value != initial:
                changed[name] = value
        return changed

    def restore(self, typed: dict[str, Any]) -> None:
        """Show these values, and the default for the others and for any that a control no longer takes."""
        for name, control in self.controls.items():
            if name in typed and self._takes(name, typed[name]):
                control.value = typed[name]
            else:
                control.value = self._initial.get(name)

    def _takes(self, name: str, value: Any) -> bool:
        control = self.controls[name]
        if hasattr(control, "choices"):
            return value in control.choices
        if self.declared[name].slider_end is not None:
            return isinstance(value, float) and control.min <= value <= control.max
        return type(value) is type(self._initial.get(name))

    def refresh(self, unit: str) -> None:
        """Show the unit of lengths, and the layers there are now."""
        for name, declared in self.declared.items():
            if declared.length or declared.kind == "widths":
                self._captions[name].setText(f"{declared.label} ({unit})")
            if declared.is_image:
                relist(self.controls[name])

    def _value(self, name: str, source: Source, layout: Layout) -> Any:
        declared = self.declared[name]
        value = self.controls[name].value
        if declared.kind in ("flag", "choice") or value is None:
            return value
        if declared.slider_end is not None:
            return round(value, 2)
        if declared.kind in OVERLAID:
            data = on_the_source(name, declared.kind, value, source, layout)
            return data if declared.kind == "labels" else np.asarray(data)
        if declared.kind == "array":
            psf, steps = _psf_with_steps(declared, value, layout, source.unit(layout))
            return psf if steps is None or "psf_spacing" in self.declared else resampled_psf(psf, *steps)
        if value.strip().lower() in ("", declared.unset):
            return declared.default
        if declared.kind == "widths":
            return _widths_in_pixels(declared, value, layout)
        if declared.kind == "numbers":
            return parse_numbers(declared.label, value)
        return parse_number(declared.label, value)

    def build(self, source: Source, layout: Layout) -> Any:
        """Return the dataclass with the values on show, or raise an error that names the control."""
        values = {}
        for name, declared in self.declared.items():
            value = self._value(name, source, layout)
            values[name] = declared.checked(declared.label, value)
        bead = self.chosen_layers.get("psf")
        if bead is not None and values.get("psf_spacing", ()) is None:  # a job resamples its bead itself
            _, steps = _psf_with_steps(self.declared["psf"], bead, layout, source.unit(layout))
            values["psf_spacing"] = None if steps is None else tuple(steps.own)
        return self.described(**values)

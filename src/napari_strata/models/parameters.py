"""Parameters that describe themselves, so that checks, widgets and flags have one source."""

import dataclasses
import math
import numbers
import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

Kind = Literal["number", "integer", "flag", "choice"]


@dataclass(frozen=True)
class Parameter:
    """A field's range and meaning. A default of None stands for "automatic"."""

    kind: Kind
    label: str
    help: str
    default: Any = None
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    choices: tuple[Any, ...] = ()
    advanced: bool = False

    @property
    def expected(self) -> str:
        if self.kind == "choice":
            return "one of " + ", ".join(map(repr, self.choices))
        if self.kind == "flag":
            return "True or False"
        bounds = {"above": self.above, "of at least": self.at_least, "below": self.below}
        limits = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
        return f"{'a whole number' if self.kind == 'integer' else 'a finite number'} {limits}".strip()

    def checked(self, name: str, value: Any) -> Any:
        """Return `value` as a plain Python value, or say what is wrong with it."""
        if value is None and self.default is None:
            return None
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()
        problem = f"{name} must be {self.expected}, not {value!r}."
        if self.kind in ("choice", "flag"):
            choices = self.choices or (False, True)
            if not isinstance(value, str | numbers.Real) or value not in choices:
                raise ValueError(problem)
            return choices[choices.index(value)]
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(problem)
        if not self._admits(float(value)):
            raise ValueError(problem)
        return int(float(value)) if self.kind == "integer" else float(value)

    def _admits(self, value: float) -> bool:
        return (
            math.isfinite(value)
            and (self.kind != "integer" or value.is_integer())
            and (self.above is None or value > self.above)
            and (self.at_least is None or value >= self.at_least)
            and (self.below is None or value < self.below)
        )


def parameter(kind: Kind, default: Any, label: str, help: str, **details: Any) -> Any:
    """Declare a dataclass field with its `Parameter`."""
    return dataclasses.field(default=default, metadata={"parameter": Parameter(kind, label, help, default, **details)})


def parameters_of(described: Any) -> dict[str, Parameter]:
    """Return the parameters of a dataclass or of its instance, by name."""
    return {field.name: field.metadata["parameter"] for field in dataclasses.fields(described)}


@dataclass(frozen=True)
class Described:
    """A frozen set of parameters, each checked against its declaration."""

    def __post_init__(self) -> None:
        for name, declared in parameters_of(self).items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name)))


def parse_number(name: str, text: str) -> float:
    """Read a number as people type it, with a decimal point or a decimal comma."""
    text = text.strip().replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(f"{name}: {text} could be thousands or a fraction. Leave out the comma, or use a point.")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"{name} must be a number such as 0.5 or 2e-3, not {text!r}.") from None

"""Flags made from the dataclasses' own description of their parameters, and the values of flags."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ..core.axes import ROLE_LETTERS
from ..core.parameters import Parameter, parameters_of
from ..core.text.parsing import parse_number, parse_numbers
from ..models import MODELS, Model

_HINTS_BY_KIND = {
    "widths": "With commas between.",
    "numbers": "With commas between.",
    "array": "A file.",
    "mask": "A file; or a folder with a file NAME or NAME_mask for each image.",
    "map": "A file.",
    "camera image": "A file.",
    "labels": "A file; or a folder with a file NAME or NAME_labels for each image.",
}


class UsageError(Exception):
    """The command line itself is wrong, whatever the files hold."""


@contextmanager
def misused() -> Iterator[None]:
    """Blame the command line for what goes wrong before any input is read."""
    try:
        yield
    except (ValueError, TypeError, OSError) as error:
        raise UsageError(str(error)) from None


class _Use(NamedTuple):
    """A parameter as one model declares it."""

    model_name: str
    declared: Parameter


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def user_path(text: str) -> Path:
    return Path(text).expanduser()


def explaining(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    """Let argparse show a converter's own message."""

    def converted(text: str) -> Any:
        try:
            return convert(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return converted


def number(name: str) -> Callable[[str], Any]:
    """Return the converter for a flag that takes one number."""
    return explaining(lambda text: parse_number(name, text))


def numbers(name: str) -> Callable[[str], Any]:
    """Return the converter for a flag that takes numbers with commas between."""
    return explaining(lambda text: parse_numbers(name, text, decimal_comma=False))


def roles_from(text: str) -> tuple[str, ...]:
    letters = text.lower()
    if not set(letters) <= set(ROLE_LETTERS):
        raise ValueError(f"takes s, c, t or b for each axis, such as bsss, not {text!r}")
    return tuple(ROLE_LETTERS[letter] for letter in letters)


def _help_text(declared: Parameter) -> str:
    sentences = [declared.help, *declared.unit_hints]
    if declared.kind in _HINTS_BY_KIND:
        sentences.append(_HINTS_BY_KIND[declared.kind])
    if declared.choices:
        sentences.append(f"One of {', '.join(map(str, declared.choices))}.")
    if declared.kind != "flag":
        default = declared.unset if declared.default is None else declared.default
        sentences.append(f"Default: {default}.")
    return " ".join(sentences)


def _add_flag(group: Any, name: str, declared: Parameter, help_text: str) -> None:
    """A flag that is not given stays None, which leaves the default to the dataclass."""
    escaped = help_text.replace("%", "%%")
    if declared.kind == "flag":
        group.add_argument(flag(name), help=escaped, action="store_const", const=True)
    else:
        group.add_argument(flag(name), help=escaped, metavar="VALUE")


def add_parameters(group: Any, described: type) -> None:
    """Add a flag for each parameter of a dataclass."""
    for name, declared in parameters_of(described).items():
        _add_flag(group, name, declared, _help_text(declared))


def _uses_by_parameter() -> dict[str, list[_Use]]:
    uses: dict[str, list[_Use]] = {}
    for model in MODELS.values():
        for name, declared in parameters_of(model).items():
            uses.setdefault(name, []).append(_Use(model.name, declared))
    return uses


def add_model_parameters(group: Any) -> None:
    """Add each name once, with what it means to each model that has it."""
    for name, uses in _uses_by_parameter().items():
        models_by_text: dict[str, list[str]] = {}
        for use in uses:
            models_by_text.setdefault(_help_text(use.declared), []).append(use.model_name)
        meanings = [f"[{', '.join(models)}] {text}" for text, models in models_by_text.items()]
        _add_flag(group, name, uses[0].declared, " ".join(meanings))


def _parsed(name: str, declared: Parameter, given: Any) -> Any:
    if declared.kind == "flag":
        return given
    if declared.kind == "choice":
        choices_by_text = {str(choice): choice for choice in declared.choices}
        return choices_by_text.get(given, given)
    if declared.kind in ("widths", "numbers"):
        widths = parse_numbers(name, given, decimal_comma=False)
        return widths if len(widths) > 1 else widths[0]
    return parse_number(name, given)


def _checked_value(name: str, declared: Parameter, given: Any) -> Any:
    if declared.is_image:
        return user_path(given)
    return declared.checked(name, _parsed(name, declared, given))


def values_for(described: type, arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the given values of a dataclass's parameters, checked. An array is still its file's path."""
    values = {}
    for name, declared in parameters_of(described).items():
        given = getattr(arguments, name)
        if given is None:
            continue
        try:
            values[name] = _checked_value(flag(name), declared, given)
        except (ValueError, TypeError) as error:
            raise UsageError(str(error)) from None
    return values


def refuse_foreign_flags(model: type[Model], arguments: argparse.Namespace) -> None:
    """Refuse a flag that only other models have, which would otherwise be ignored."""
    for name, uses in _uses_by_parameter().items():
        if getattr(arguments, name) is not None and name not in parameters_of(model):
            owners = " or ".join(use.model_name for use in uses)
            raise UsageError(f"{flag(name)} belongs to --model {owners}, not to {model.name}.")

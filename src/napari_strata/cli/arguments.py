"""Flags made from the dataclasses' own description of their parameters."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..core.axes import CHANNEL, ONE_BY_ONE, SPACE
from ..core.parameters import Parameter, parameters_of
from ..core.parsing import parse_number, parse_numbers
from ..models import MODELS, Model

ROLE_LETTERS = {"s": SPACE, "c": CHANNEL, "b": ONE_BY_ONE}


class UsageError(Exception):
    """The command line itself is wrong, whatever the files hold."""


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def explaining(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    """Let argparse show a converter's own message."""

    def converted(text: str) -> Any:
        try:
            return convert(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return converted


def numbers(name: str) -> Callable[[str], Any]:
    return explaining(lambda text: parse_numbers(name, text, decimal_comma=False))


def _described(declared: Parameter) -> str:
    unit = {"widths": " In pixels, with commas between.", "array": " A file."}.get(declared.kind, "")
    unit += " In the unit of the voxel size." * declared.length
    choices = f" One of {', '.join(map(str, declared.choices))}." if declared.choices else ""
    default = declared.unset if declared.default is None else declared.default
    return f"{declared.help}{unit}{choices}" + f" Default: {default}." * (declared.kind != "flag")


def _add(group: Any, name: str, declared: Parameter, text: str) -> None:
    details = {"action": "store_const", "const": True} if declared.kind == "flag" else {"metavar": "VALUE"}
    group.add_argument(flag(name), help=text.replace("%", "%%"), **details)


def add_parameters(group: Any, described: type) -> None:
    for name, declared in parameters_of(described).items():
        _add(group, name, declared, _described(declared))


def _model_parameters() -> dict[str, list[tuple[str, Parameter]]]:
    users: dict[str, list[tuple[str, Parameter]]] = {}
    for model in MODELS.values():
        for name, declared in parameters_of(model).items():
            users.setdefault(name, []).append((model.name, declared))
    return users


def add_model_parameters(group: Any) -> None:
    """Add each name once, with what it means to each model that has it."""
    for name, users in _model_parameters().items():
        meanings: dict[str, list[str]] = {}
        for model, declared in users:
            meanings.setdefault(_described(declared), []).append(model)
        _add(group, name, users[0][1], " ".join(f"[{', '.join(models)}] {text}" for text, models in meanings.items()))


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    group.add_argument("--axes", metavar="LETTERS", help="One of TCZYXSR for each axis, in place of the file's.")
    group.add_argument("--series", type=int, metavar="N", help="Which image, from 0, of a file that holds several.")


def _value(name: str, declared: Parameter, text: Any) -> Any:
    if declared.kind == "array":
        return Path(text).expanduser()
    if declared.kind == "choice":
        text = {str(choice): choice for choice in declared.choices}.get(text, text)
    elif declared.kind == "widths":
        text = widths if len(widths := parse_numbers(name, text, decimal_comma=False)) > 1 else widths[0]
    elif declared.kind != "flag":
        text = parse_number(name, text)
    return declared.checked(name, text)


def values_for(described: type, arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the given values of a dataclass's parameters, checked. An array is still its file's path."""
    given = ((name, declared, getattr(arguments, name)) for name, declared in parameters_of(described).items())
    try:
        return {name: _value(flag(name), declared, text) for name, declared, text in given if text is not None}
    except (ValueError, TypeError) as error:
        raise UsageError(str(error)) from None


def refuse_foreign_flags(model: type[Model], arguments: argparse.Namespace) -> None:
    for name, users in _model_parameters().items():
        if getattr(arguments, name) is not None and name not in parameters_of(model):
            owners = " or ".join(owner for owner, _ in users)
            raise UsageError(f"{flag(name)} belongs to --model {owners}, not to {model.name}.")


def roles_from(text: str) -> tuple[str, ...]:
    if not set(text.lower()) <= set(ROLE_LETTERS):
        raise ValueError(f"takes s, c or b for each axis, such as bsss, not {text!r}")
    return tuple(ROLE_LETTERS[letter] for letter in text.lower())


def roles_text(roles: Iterable[str]) -> str:
    return "".join(letter for role in roles for letter, meaning in ROLE_LETTERS.items() if meaning == role)

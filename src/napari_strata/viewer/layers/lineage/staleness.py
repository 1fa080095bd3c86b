"""Marking an answer whose input has changed since it was made."""

import weakref
from collections.abc import Iterable
from typing import Any

STALE = " (stale)"

_inputs: weakref.WeakKeyDictionary[Any, weakref.WeakSet[Any]] = weakref.WeakKeyDictionary()


def _mark_answers_to(changed: Any) -> None:
    for answer, inputs in list(_inputs.items()):
        if changed in inputs:
            inputs.clear()  # so that it is marked once
            answer.name = answer.name.removesuffix(STALE) + STALE
            _mark_answers_to(answer)


def _on_data(event: Any) -> None:
    _mark_answers_to(event.source)


def note_made_from(answers: Iterable[Any], inputs: list[Any]) -> None:
    """The answers are up to date now, and stale once one of the inputs gets other data."""
    for layer in inputs:
        layer.events.data.connect(_on_data)
    for answer in answers:
        answer.name = answer.name.removesuffix(STALE)
        _inputs[answer] = weakref.WeakSet(inputs)

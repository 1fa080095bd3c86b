"""The steps that make a part of a result from its image."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..core.image import Origin
from ..store.history import MIX, Step, after, decompose_step
from .mixing import Gains
from .parts import Parts

_CHOOSE_THE_LADDER = ("levels", "lambda0", "ratio", "stop", "stop_threshold")


def origin_after(result: Parts, name: str, parameters: Mapping[str, Any]) -> Origin:
    """A level's number and a list of gains mean the same only on the same ladder, so that is recorded with them."""
    ladder = decompose_step(result.model, result.options).on(result.origin, result.layout)
    if name != MIX or "preset" not in parameters:
        kept = {key: value for key, value in ladder.parameters.items() if key not in _CHOOSE_THE_LADDER}
        ladder = replace(ladder, parameters=kept | {"lambdas": tuple(report.lam for report in result.reports)})
    return after(result.origin, ladder, replace(Step.of(name, parameters), unit=ladder.unit, pixel=ladder.pixel))


def origin_of_a_mix(result: Parts, gains: Gains) -> Origin:
    parameters: dict[str, Any] = {"gains": gains.levels.tolist(), "residual": gains.residual}
    if (gains.texture != 1).any():
        is_uniform = (gains.texture == gains.texture[0]).all()
        parameters["texture"] = float(gains.texture[0]) if is_uniform else gains.texture.tolist()
    return origin_after(result, MIX, parameters)

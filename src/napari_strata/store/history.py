"""The steps that made an answer, as data that goes into its file. docs/format.md describes them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..core.axes import ONE_BY_ONE, ROLE_LETTERS, roles_in, roles_text, with_time_as_series
from ..core.image import Origin
from ..core.layout import Layout
from ..core.options import Options
from ..core.parameters import changed
from ..core.version import __version__
from .strict_json import plain, revived

if TYPE_CHECKING:
    from ..models import Model

STEPS_VERSION = 1
#: The steps that are no job. Each has the name of its command.
DECOMPOSE, EXPORT, MIX = "decompose", "export", "mix"

_LARGEST_RECORDED_PSF = 2**16  # voxels

AnOrigin = TypeVar("AnOrigin", bound=Origin)


def usual_roles(origin: Origin, *, takes_series: bool) -> tuple[str, ...]:
    return with_time_as_series(origin.roles(), origin.axes) if takes_series else origin.roles()


@dataclass(frozen=True)
class Step:
    """Holds only what the user has chosen, so that another file's own calibration, optics and noise decide the rest."""

    name: str
    #: A second image stands as ``{"file": path}``, with None if it was in no file. A small PSF has its "values".
    parameters: dict[str, Any] = field(default_factory=dict)
    release: str = __version__
    #: The image's letters, and one of s, c, t or b for each. Empty if the axes had their usual roles.
    axes: str = ""
    roles: str = ""
    #: A voxel size that was typed, by the letter of the axis. It serves files that have none.
    spacing: dict[str, float] = field(default_factory=dict)
    #: The unit of the lengths among the parameters, and the finest pixel in it.
    #: A step that has met no image yet has no pixel, and its lengths are in the unit of any.
    unit: str | None = None
    pixel: float | None = None

    @classmethod
    def of(cls, name: str, values: Mapping[str, Any], files: Mapping[str, Path | None] | None = None) -> "Step":
        """A second image among the values is a path, or is in one of `files`."""
        parameters = {}
        for key, value in values.items():
            file = value if isinstance(value, Path) else (files or {}).get(key)
            is_an_image = file is not None or getattr(value, "ndim", 0) > 0 or isinstance(value, Origin)
            if file is None and key == "psf" and 0 < getattr(value, "size", 0) <= _LARGEST_RECORDED_PSF:
                parameters[key] = {"values": value.tolist()}
            else:
                parameters[key] = {"file": file and str(file.resolve())} if is_an_image else revived(plain(value))
        return cls(name, parameters)

    def on(self, origin: Origin, layout: Layout, *, takes_series: bool = False, typed_spacing: bool = False) -> "Step":
        """Return the step with how it has read this image."""
        pairs = zip(roles_in(layout), usual_roles(origin, takes_series=takes_series), layout.shape, strict=True)
        is_usual = all(role == usual or size == 1 for role, usual, size in pairs)
        return replace(
            self,
            axes="" if is_usual else origin.axes,
            roles="" if is_usual else roles_text(roles_in(layout)),
            spacing=dict(origin.spacing) if typed_spacing else {},
            unit=origin.unit if origin.spacing else None,
            pixel=layout.pixel_size,
        )

    def roles_for(self, origin: Origin, *, takes_series: bool) -> tuple[str, ...]:
        """An image with other axes gets the chosen roles for the letters that it shares."""
        chosen = [ROLE_LETTERS[letter] for letter in self.roles]
        if self.axes != origin.axes:
            by_letter = dict(zip(self.axes, chosen, strict=True))
            usual = usual_roles(origin, takes_series=takes_series)
            chosen = [by_letter.get(letter, role) for letter, role in zip(origin.axes, usual, strict=True)]
        return tuple(ONE_BY_ONE if role == ROLE_LETTERS["t"] and not takes_series else role for role in chosen)

    @property
    def files(self) -> dict[str, str | None]:
        images = {name: value for name, value in self.parameters.items() if isinstance(value, dict)}
        return {name: image.get("file") for name, image in images.items() if "values" not in image}


def decompose_step(model: "Model", options: Options, files: Mapping[str, Path | None] | None = None) -> Step:
    return Step.of(DECOMPOSE, {"model": model.name} | changed(model) | changed(options), files)


_TYPES = {"name": str, "parameters": dict, "release": str, "axes": str, "roles": str, "spacing": dict}


def _checked_step(saved: Any) -> Step:
    step = Step(**saved)
    has_its_types = all(isinstance(getattr(step, name), kind) for name, kind in _TYPES.items())
    if not has_its_types or len(step.roles) != len(step.axes) or not set(step.roles) <= set(ROLE_LETTERS):
        raise TypeError(f"the step {step.name!r} is malformed")
    lengths = step.pixel or 1, *step.spacing.values()
    if not all(length > 0 for length in lengths) or not all(
        isinstance(file, str | None) for file in step.files.values()
    ):
        raise TypeError(f"the step {step.name!r} has a wrong length or file")
    return step


def steps_in(history: str) -> tuple[Step, ...]:
    """Read a history, or say why it cannot be."""
    if not history:
        return ()
    try:
        saved = revived(json.loads(history))
        if saved["version"] <= STEPS_VERSION:
            return tuple(map(_checked_step, saved["steps"]))
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"The steps are damaged ({error}). Make the answer again.") from None
    raise ValueError(
        f"The steps have version {saved['version']}, and this napari-strata reads up to {STEPS_VERSION}: upgrade it."
    )


def known_steps(history: str) -> tuple[Step, ...]:
    """A history that cannot be read stands as one step that cannot be repeated."""
    try:
        return steps_in(history)
    except ValueError:
        return (Step("steps that could not be read"),)


def as_history(steps: Iterable[Step]) -> str:
    names = [entry.name for entry in fields(Step)]
    saved = [{name: value for name in names if (value := getattr(step, name))} for step in steps]
    return json.dumps(plain({"version": STEPS_VERSION, "steps": saved}))


def after(origin: AnOrigin, *steps: Step) -> AnOrigin:
    """Return the origin of what these steps make of an image."""
    return replace(origin, history=as_history([*known_steps(origin.history), *steps]))

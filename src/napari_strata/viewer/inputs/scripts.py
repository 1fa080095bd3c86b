"""All steps from the opened image to a widget's answer, as a Python script or as command lines."""

import os
import re
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...cli.arguments import flag
from ...core.axes import CHANNEL, ONE_BY_ONE, SERIES, SPACE, roles_text
from ...core.image import Origin
from ...core.options import Options
from ...core.parameters import changed, parameters_of
from ...core.psf import PsfSteps, psf_steps
from ...io.detecting import stem_of
from ...jobs import JOBS, Deconvolve
from ...large.answer_files import file_ending
from ...measuring.parameters import MeasureSizes
from ...models import MODELS
from ...run.recipe import keywords
from ...store.history import DECOMPOSE, MIX, Step, usual_roles
from ...studies.links import outcome_of
from ..layers.lineage.roots import image_on_file
from ..layers.source import Source
from .settings import JobSettings, Settings

_NO_FILE = "A command line needs a file that holds just {}. Save the layer and open that, or copy as Python."
_SAFE_ON_WINDOWS = re.compile(r"[\w.:=+\\/-]+")


def _chosen_roles(step: Step, origin: Origin) -> tuple[str, ...]:
    """Return the roles of the image's axes, or none if they are the usual ones."""
    takes_series = step.name in JOBS and JOBS[step.name].takes_series
    roles = step.roles_for(origin, takes_series=takes_series)
    return () if roles == usual_roles(origin, takes_series=takes_series) else roles


def _typed_spacing(step: Step, origin: Origin) -> tuple[float, ...]:
    roles = _chosen_roles(step, origin) or origin.roles()
    spatial = [letter for letter, role in zip(origin.axes, roles, strict=True) if role == SPACE]
    return tuple(step.spacing.get(letter, 1.0) for letter in spatial) if step.spacing else ()


def _bead_steps(settings: Settings | JobSettings) -> PsfSteps | None:
    """Return the steps between which a model's PSF is resampled. A job has them among its parameters."""
    if isinstance(settings, JobSettings) or "psf" not in settings.array_layers:
        return None
    psf = Source.of([settings.array_layers["psf"]])
    return psf_steps(psf.data.shape, psf.steps, psf.units[-1], settings.layout, settings.source.unit(settings.layout))


def _axis_arguments(step: Step, origin: Origin) -> dict[str, Any]:
    roles = _chosen_roles(step, origin)
    arguments: dict[str, Any] = {
        name: roles.index(role) for name, role in (("channel_axis", CHANNEL), ("series_axis", SERIES)) if role in roles
    }
    if ONE_BY_ONE in roles:
        arguments["batch_axes"] = tuple(axis for axis, role in enumerate(roles) if role == ONE_BY_ONE)
    return arguments


def _second_image(name: str, step: Step, layer: Any) -> str:
    if file := step.files.get(name):
        return f"ns.read_image({file!r})" + ".data" * (step.name == DECOMPOSE)
    if layer is not None:
        return f"viewer.layers[{layer.name!r}].data"
    if "values" in step.parameters[name]:
        return f"np.array({step.parameters[name]['values']})"
    raise ValueError(f"{step.name} was given a {name} that is in no file. Save that, open it, and run the step again.")


def _call(step: Step, origin: Origin) -> str:
    values, image, axes = dict(step.parameters), "image", _axis_arguments(step, origin)
    if step.name == MIX:
        return f"result.mix({', '.join([repr(list(values.pop('gains'))), *keywords(values)])})"
    if _chosen_roles(step, origin) and not axes:  # all axes are space, whatever their letters
        image, axes = "image.without_alpha", {"spacing": _typed_spacing(step, origin) or origin.steps}
    if step.name != DECOMPOSE:
        return f"ns.{step.name.replace('-', '_')}({', '.join([image, *keywords(values | axes)])})"
    model = MODELS[values.pop("model")]
    options = {name: values.pop(name) for name in parameters_of(Options) if name in values}
    arguments = image, f"ns.{model.__name__}({', '.join(keywords(values))})", *keywords(options | axes)
    return f"ns.decompose({', '.join(arguments)})"


def _with_optics(step: Step, settings: Settings | JobSettings) -> Step:
    """Pixels from the viewer bring no optics along, so a deconvolution must name those of their file."""
    if step.name != Deconvolve.name or "psf" in step.parameters:
        return step
    job = Deconvolve(**step.parameters).completed(settings.root.origin, settings.layout)
    return replace(step, parameters=changed(job))


def as_python(settings: Settings | JobSettings) -> str:
    root, steps, stored = settings.root, settings.chain, image_on_file(settings.root)
    origin: Origin = stored or root.origin
    if stored is None:
        calibration = f", spacing={origin.spacing}, unit={origin.unit!r}" if origin.spacing else ""
        lines = [f"image = ns.Image(data={root.expression}, axes={origin.axes!r}{calibration})"]
        steps = tuple(_with_optics(step, settings) for step in steps)
    else:
        lines = [f"image = ns.read_image({str(root.path)!r})"]
    spacing = origin.spacing
    for number, step in enumerate(steps, start=1):
        is_last = number == len(steps)
        if step.spacing and step.spacing != spacing:
            lines.append(f"image = replace(image, spacing={(spacing := step.spacing)}, unit={step.unit!r})")
        for name in [name for name, value in step.parameters.items() if isinstance(value, dict)]:
            lines.append(f"{name} = {_second_image(name, step, settings.array_layers.get(name) if is_last else None)}")
        if is_last and (bead := _bead_steps(settings)):
            lines.append(f"psf = ns.resampled_psf(psf, {bead.own}, {bead.wanted})")
        variable = {DECOMPOSE: "result", MeasureSizes.name: "sizes"}.get(step.name, "answer")
        lines.append(f"{variable} = {_call(step, origin)}")
        if variable == "answer" and not is_last:
            lines.append("image = replace(image, data=answer)")
    script = "\n".join(lines)
    imports = {
        "replace(": "from dataclasses import replace",
        "ns.": "import napari_strata as ns",
        "np.": "import numpy as np",
    }
    return "\n".join(line for sign, line in imports.items() if sign in script) + f"\n\n{script}\n"


def _quoted_for_windows(word: str) -> str:
    """Double quotes keep cmd and PowerShell alike from acting on &, spaces, commas and brackets."""
    if _SAFE_ON_WINDOWS.fullmatch(word):
        return word
    return '"' + re.sub(r"(\\+)$", r"\1\1", word) + '"'


def for_the_shell(commands: list[list[str]], *, on_windows: bool = os.name == "nt") -> str:
    if on_windows:
        return "\n".join(" ".join(map(_quoted_for_windows, words)) for words in commands)
    return " &&\n".join(map(shlex.join, commands))


def _text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)


def _flags(step: Step, origin: Origin) -> list[str]:
    values = dict(step.parameters)
    if roles := _chosen_roles(step, origin):
        values["roles"] = roles_text(roles)
    if spacing := _typed_spacing(step, origin):
        values["spacing"] = spacing
    if isinstance(values.get("texture"), tuple):
        raise ValueError("A command takes one gain for all textures. Save the answer, and use strata repeat.")
    words = []
    for name, value in values.items():
        if isinstance(value, dict) and not (value := value.get("file")):
            raise ValueError(_NO_FILE.format(f"the {name}"))
        if value is True:  # a switch takes no value
            words.append(flag(name))
        else:
            words += [f"{flag(name)}={_text(value)}"] if _text(value).startswith("-") else [flag(name), _text(value)]
    return words


def _output_of(step: Step, file: Path, origin: Origin) -> Path:
    if step.name == DECOMPOSE:
        ending = f".{step.parameters['model']}.strata.zarr"
    else:
        ending = ".sizes.csv" if step.name == MeasureSizes.name else file_ending(outcome_of(step), origin)
    return file.with_name(stem_of(file) + ending)


def _as_written(origin: Origin, shape: tuple[int, ...]) -> Origin:
    """Return the origin with the axes that its answer has when it is read again."""
    is_scan = origin.affine is not None
    long_letters = {
        "T" if letter in "RQ" else letter for letter, size in zip(origin.axes, shape, strict=True) if size > 1
    }
    kept = long_letters | set("ZYX" if is_scan else "YX")
    return replace(origin, axes="".join(letter for letter in ("CTZYXS" if is_scan else "TZCYXS") if letter in kept))


def as_command(settings: Settings | JobSettings) -> str:
    file, stored = settings.root.path, image_on_file(settings.root)
    if file is None or stored is None:
        raise ValueError(_NO_FILE.format(settings.root.origin.name))
    commands, origin = [], stored.origin
    for step in settings.chain:
        output = _output_of(step, file, origin)
        commands.append(["strata", step.name, str(file), "--output", str(output), *_flags(step, origin)])
        if step.name != DECOMPOSE:
            origin = _as_written(stored.origin, stored.without_alpha.shape)
        file = output
    if bead := _bead_steps(settings):
        commands[-1] += ["--psf-spacing", _text(bead.own)]
    return for_the_shell(commands)

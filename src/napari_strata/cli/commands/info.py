"""``strata info``."""

import argparse
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from ...core.image import Image, Origin
from ...io.detecting import format_of
from ...io.reading import open_image
from ...run.recipe import keywords, model_call
from ...store.history import known_steps
from ...store.record import Record, checked_attributes
from ..tables import level_table
from ..terminal import Entry, Terminal


def _by_axis(letters: str, values: Iterable[object]) -> str:
    return ", ".join(f"{letter} {value}" for letter, value in zip(letters, values, strict=True))


def _voxel_size(origin: Origin) -> str:
    steps = [f"{letter} {origin.spacing[letter]:.6g}" for letter in origin.axes if letter in origin.spacing]
    if not steps:
        return "unknown"
    unit = origin.unit or "(no unit)"
    return f"{', '.join(steps)} {unit}"


def _describe_geometry(terminal: Terminal, path: Path, origin: Origin, shape: tuple[int, ...], dtype: object) -> Entry:
    terminal.say(f"{path}\n  axes: {_by_axis(origin.axes, shape)} ({dtype})")
    terminal.say(f"  voxel size: {_voxel_size(origin)}")
    if origin.time_step:
        terminal.say(f"  time step: {origin.time_step:.6g} s")
    if origin.affine is not None:
        import nibabel

        directions = nibabel.aff2axcodes(origin.affine)
        terminal.say(f"  X, Y and Z point to: {' '.join(map(str, directions))}")
    if origin.channel_names:
        terminal.say(f"  channels: {', '.join(origin.channel_names)}")
    optics = {name: value for name, value in origin.optics._asdict().items() if value}
    if origin.microscopes:
        optics["microscopes"] = origin.microscopes
    if optics:
        terminal.say("  optics: " + ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in optics.items()))
    steps = known_steps(origin.history)
    for number, step in enumerate(steps, start=1):
        arguments = ", ".join(keywords(step.parameters | step.files))
        terminal.say(f"  step {number}: {step.name}({arguments}), by release {step.release}")
    return {
        "steps": [asdict(step) for step in steps],
        "channel_names": origin.channel_names,
        "optics": optics,
        "translation": origin.translation,
        "shape": shape,
        "dtype": str(dtype),
        "axes": origin.axes,
        "spacing": origin.spacing,
        "unit": origin.unit,
        "time_step": origin.time_step,
        "affine": origin.affine,
    }


def _describe_result(terminal: Terminal, path: Path) -> Entry:
    record = Record.read(path)
    attributes = checked_attributes(path)
    geometry = _describe_geometry(terminal, path, record.origin, record.layout.shape, record.dtype)
    state = "complete" if attributes.get("complete") else "UNFINISHED: run the same command again to resume"
    terminal.say(f"  result of {record.origin.name} by {model_call(record.model)}, {state}")
    if record.reports:
        terminal.output.print(level_table(record.reports, record.origin.unit_label))
    saved = {name: attributes[name] for name in ("format_version", "complete", "model", "options")}
    levels = [asdict(report) for report in record.reports]
    return {"kind": "result", **geometry, **saved, "levels": levels}


def _describe_image(terminal: Terminal, path: Path, image: Image) -> Entry:
    geometry = _describe_geometry(terminal, path, image, image.data.shape, image.data.dtype)
    terminal.say(f"  read as: {_by_axis(image.axes, image.roles())}")
    for note in image.notes:
        terminal.say(f"  note: {note}")
    return {"kind": "image", **geometry, "roles": image.roles(), "notes": image.notes}


def run(arguments: argparse.Namespace) -> int:
    terminal = Terminal(as_json=arguments.json)

    def describe(path: Path) -> Entry:
        if format_of(path) == "result":
            return _describe_result(terminal, path)
        image = open_image(path, arguments.axes, arguments.series)
        return _describe_image(terminal, path, image)

    return terminal.each(arguments.inputs, describe)

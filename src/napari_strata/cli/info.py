"""``strata info``."""

import argparse
from dataclasses import asdict
from pathlib import Path

from ..core.image import Origin
from ..io.detecting import format_of
from ..io.reading import open_image
from ..run.recipe import model_call
from ..store.record import Record, checked_attributes
from .tables import level_table
from .terminal import Entry, Terminal


def _geometry(terminal: Terminal, path: Path, origin: Origin, shape: tuple[int, ...], dtype: object) -> Entry:
    terminal.say(
        f"{path}\n  axes: {', '.join(f'{x} {size}' for x, size in zip(origin.axes, shape, strict=True))} ({dtype})"
    )
    steps = ", ".join(f"{letter} {origin.spacing[letter]:.6g}" for letter in origin.axes if letter in origin.spacing)
    terminal.say(f"  voxel size: {steps} {origin.unit or '(no unit)'}" if steps else "  voxel size: unknown")
    if origin.time_step:
        terminal.say(f"  time step: {origin.time_step:.6g} s")
    if origin.affine is not None:
        import nibabel

        terminal.say(f"  X, Y and Z point to: {' '.join(map(str, nibabel.aff2axcodes(origin.affine)))}")
    details = {name: getattr(origin, name) for name in ("axes", "spacing", "unit", "time_step", "affine")}
    return {"shape": shape, "dtype": str(dtype), **details}


def _result(terminal: Terminal, path: Path) -> Entry:
    record, attributes = Record.read(path), checked_attributes(path)
    entry = _geometry(terminal, path, record.origin, record.layout.shape, record.dtype)
    state = "complete" if attributes.get("complete") else "UNFINISHED: run the same command again to resume"
    terminal.say(f"  result of {record.origin.name} by {model_call(record.model)}, {state}")
    if record.reports:
        terminal.output.print(level_table(record.reports, record.origin.unit_label))
    saved = {name: attributes[name] for name in ("format_version", "complete", "model", "options")}
    return {"kind": "result", **entry, **saved, "levels": list(map(asdict, record.reports))}


def run(arguments: argparse.Namespace) -> int:
    terminal = Terminal(arguments.json)

    def describe(path: Path) -> Entry:
        if format_of(path) == "result":
            return _result(terminal, path)
        image = open_image(path, arguments.axes, arguments.series)
        entry = _geometry(terminal, path, image, image.data.shape, image.data.dtype)
        terminal.say(
            f"  read as: {', '.join(f'{x} {role}' for x, role in zip(image.axes, image.roles(), strict=True))}"
        )
        for note in image.notes:
            terminal.say(f"  note: {note}")
        return {"kind": "image", **entry, "roles": image.roles(), "notes": image.notes}

    return terminal.each(arguments.inputs, describe)

"""``strata mix``."""

import argparse
import warnings
from pathlib import Path

from ...io.writers.by_suffix import write_array
from ...results.loading import load
from ...results.provenance import origin_after
from ...store.history import MIX
from ..terminal import Entry, Terminal


def run(arguments: argparse.Namespace) -> int:
    terminal = Terminal(as_json=arguments.json)

    def write(path: Path) -> Entry:
        result = load(path)
        gains = arguments.preset or arguments.gains
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            mixed = result.mix(gains, texture=arguments.texture, residual=arguments.residual, sizes=arguments.sizes)
        notes = [str(warning.message) for warning in caught]
        for note in notes:
            terminal.warn(note)
        given = {name: getattr(arguments, name) for name in ("gains", "preset", "sizes", "residual", "texture")}
        chosen = {
            name: value for name, value in given.items() if value not in (None, ()) and (name, value) != ("texture", 1)
        }
        origin = origin_after(result, MIX, chosen)
        write_array(arguments.output, mixed, origin.axes, origin, overwrite=arguments.overwrite)
        terminal.say(f"{path} -> {arguments.output}")
        return {"output": str(arguments.output), "warnings": notes}

    return terminal.each([arguments.result], write)

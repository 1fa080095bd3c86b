"""``strata mix``."""

import argparse
import warnings
from pathlib import Path

from ...io.writers.by_suffix import type_for, write_array
from ...results.loading import load
from ...results.provenance import origin_after
from ...store.history import MIX
from ..terminal import Entry, Terminal

_DEFAULTS = {"gains": None, "preset": None, "sizes": (), "residual": None, "texture": 1}


def run(arguments: argparse.Namespace) -> int:
    terminal = Terminal(as_json=arguments.json)
    chosen = {name: value for name, default in _DEFAULTS.items() if (value := getattr(arguments, name)) != default}

    def write(path: Path) -> Entry:
        result = load(path)
        gains = arguments.preset or arguments.gains
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            mixed = result.mix(gains, texture=arguments.texture, residual=arguments.residual, sizes=arguments.sizes)
        notes = [str(warning.message) for warning in caught]
        origin, dtype = origin_after(result, MIX, chosen), type_for(arguments.output, arguments.dtype, mixed.dtype)
        notes += write_array(arguments.output, mixed, origin.axes, origin, overwrite=arguments.overwrite, dtype=dtype)
        for note in notes:
            terminal.warn(note)
        terminal.say(f"{path} -> {arguments.output}")
        return {"output": str(arguments.output), "warnings": notes}

    return terminal.each([arguments.result], write)

"""``strata mix``."""

import argparse
import warnings
from pathlib import Path

from ...io.exporting import export
from ...results.loading import load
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
        export(result, arguments.output, mixed, overwrite=arguments.overwrite)
        terminal.say(f"{path} -> {arguments.output}")
        return {"output": str(arguments.output), "warnings": notes}

    return terminal.each([arguments.result], write)

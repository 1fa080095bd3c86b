"""``strata mix``."""

import argparse
from pathlib import Path

from ...io.exporting import export
from ...results.loading import load
from ..terminal import Entry, Terminal


def run(arguments: argparse.Namespace) -> int:
    terminal = Terminal(as_json=arguments.json)

    def write(path: Path) -> Entry:
        result = load(path)
        gains = arguments.preset or arguments.gains
        mixed = result.mix(gains, texture=arguments.texture, residual=arguments.residual, sizes=arguments.sizes)
        export(result, arguments.output, mixed, overwrite=arguments.overwrite)
        terminal.say(f"{path} -> {arguments.output}")
        return {"output": str(arguments.output)}

    return terminal.each([arguments.result], write)

"""``strata export`` and ``strata mix``."""

import argparse
from pathlib import Path

from ..io.exporting import export
from ..results.loading import load
from .terminal import Entry, Terminal


def run(arguments: argparse.Namespace) -> int:
    terminal = Terminal(arguments.json)

    def write(path: Path) -> Entry:
        result, output, overwrite = load(path), arguments.output, arguments.overwrite
        if arguments.command == "mix":
            details = {name: getattr(arguments, name) for name in ("texture", "residual", "sizes")}
            export(result, output, result.mix(arguments.preset or arguments.gains, **details), overwrite=overwrite)
        else:
            export(result, output, arguments.stack or "cumulative", level=arguments.level, overwrite=overwrite)
        terminal.say(f"{path} -> {output}")
        return {"output": str(output)}

    return terminal.each([arguments.result], write)

"""``strata export``."""

import argparse
from pathlib import Path

from ..io.exporting import export
from ..store.saving import load
from .terminal import Entry, Terminal


def run(arguments: argparse.Namespace) -> int:
    terminal = Terminal(arguments.json)

    def write(path: Path) -> Entry:
        result = load(path)
        export(
            result,
            arguments.output,
            arguments.stack or "cumulative",
            level=arguments.level,
            overwrite=arguments.overwrite,
        )
        terminal.say(f"{path} -> {arguments.output}")
        return {"output": str(arguments.output)}

    return terminal.each([arguments.result], write)

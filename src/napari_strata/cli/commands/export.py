"""``strata export``."""

import argparse
from pathlib import Path

from ...io.exporting import export
from ...results.loading import load
from ..terminal import Entry, Terminal


def run(arguments: argparse.Namespace) -> int:
    terminal = Terminal(as_json=arguments.json)

    def write(path: Path) -> Entry:
        stack = arguments.stack or "cumulative"
        export(
            load(path),
            arguments.output,
            stack,
            level=arguments.level,
            overwrite=arguments.overwrite,
            dtype=arguments.dtype,
        )
        terminal.say(f"{path} -> {arguments.output}")
        return {"output": str(arguments.output)}

    return terminal.each([arguments.result], write)

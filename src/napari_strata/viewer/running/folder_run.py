"""Running a widget's chain of steps on a folder, as ``strata repeat`` does."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...cli.arguments import UsageError
from ...cli.commands.repeat import run_steps
from ...cli.parser import build_parser
from ...cli.terminal import Entry, Terminal
from ...measuring.parameters import MeasureSizes
from ...store.history import Step
from ..layers.lineage.open_files import OpenFiles
from .worker import Reporter

TABLE_NAME = "sizes.csv"
_CURES = {"Give --overwrite, or another --output.": "Choose another folder.", "--output": "folder for the answers"}


class Outcome(NamedTuple):
    done: int
    #: A line for each image that failed, and for each warning.
    failures: list[str]
    warnings: list[str]


class _QuietTerminal(Terminal):
    """Keeps what a terminal would print, and reports to a worker."""

    def __init__(self, reporter: Reporter, open_files: OpenFiles) -> None:
        super().__init__(as_json=False)
        self.output.quiet = self.errors.quiet = True
        self._reporter, self._open_files = reporter, open_files
        self.entries: list[Entry] = []
        self.warnings: list[str] = []
        self.told: list[str] = []

    def tell(self, message: str) -> None:
        self.told.append(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def check(self) -> None:
        self._reporter.check()

    def check_target(self, target: Path) -> None:
        self._open_files.check(target)

    def each(self, inputs: Iterable[Any], work: Callable[[Any], Entry]) -> int:
        items = list(inputs)
        for item in items:
            self.check()
            self.entries.append(self._attempt(item, work))
            self._reporter.reached(len(self.entries) / len(items))
        return 0


def _in_the_viewers_words(error: str) -> str:
    for flagged, plain in _CURES.items():
        error = error.replace(flagged, plain)
    return error


def run_on_a_folder(
    steps: Sequence[Step], folder: Path, output: Path, own: dict[str, Path], open_files: OpenFiles, reporter: Reporter
) -> Outcome:
    """`own` has the folders of the images' labels or masks."""
    target = output / TABLE_NAME if steps[-1].name == MeasureSizes.name else output
    flags = [f"--{name}={path}" for name, path in {"output": target, **own}.items()]
    arguments = build_parser().parse_args(["repeat", "-", str(folder.absolute()), *flags])
    terminal = _QuietTerminal(reporter, open_files)
    try:
        if run_steps(steps, arguments, terminal) and not terminal.entries:
            raise UsageError(terminal.told[-1])
    except UsageError as error:
        raise ValueError(_in_the_viewers_words(str(error))) from None
    failed = [entry for entry in terminal.entries if entry["status"] == "failed"]
    failures = [f"{Path(entry['input']).name}: {_in_the_viewers_words(entry['error'])}" for entry in failed]
    left_out = [line for line in terminal.told if line.startswith(("Left out", "The numbered"))]
    return Outcome(len(terminal.entries) - len(failed), failures, left_out + terminal.warnings)

"""Tables for the terminal."""

from collections.abc import Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from ..core.report import Report, cell_text
from ..results.tables import report_table

#: The beginnings of the names of the columns to show: a name may go on with a unit.
_SHOWN = ("level", "lambda", "size", "feature size", "residual rms", "gap", "stationarity", "converged", "iterations")
_SPACE_ON_THE_LEFT = (0, 0, 0, 1)


def level_table(reports: Sequence[Report], unit: str) -> Table:
    rows = report_table(reports, unit)
    names = [name for name in rows[0] if name.startswith(_SHOWN)]
    table = Table(box=box.SIMPLE_HEAD, padding=_SPACE_ON_THE_LEFT)
    for name in names:
        table.add_column(Text(name), justify="right")
    for row in rows:
        table.add_row(*(cell_text(row[name]) for name in names))
    return table

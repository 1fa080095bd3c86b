"""The reports of a result as a table."""

import csv
from collections.abc import Sequence
from pathlib import Path

from ..core.report import WHOLE_LEVEL, Report

Row = dict[str, float | int | bool | str]


def _row(report: Report, unit: str) -> Row:
    row: Row = {"level": report.level, "lambda": report.lam}
    if report.size_range is not None:
        row[f"size from ({unit})"], row[f"size to ({unit})"] = report.size_range
    measure, accuracy = report.accuracy
    return row | {
        f"feature size ({unit})": report.feature_size,
        "energy": report.energy,
        **report.terms,
        "residual rms": report.residual_rms,
        "identity error": report.identity_error,
        measure: accuracy,
        **({"gap of": report.gap_of} if measure == "gap" and report.gap_of != WHOLE_LEVEL else {}),
        "converged": report.converged,
        "iterations": report.iterations,
    }


def report_table(reports: Sequence[Report], unit: str = "px") -> list[Row]:
    """Return one row of named values per level."""
    return [_row(report, unit) for report in reports]


def write_csv(path: Path, reports: Sequence[Report], unit: str) -> None:
    """Write the table in full precision, and in ASCII where the unit allows, for any spreadsheet."""
    rows = report_table(reports, unit.replace("µ", "u").replace("μ", "u"))
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)

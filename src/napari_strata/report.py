"""What a level says about itself."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


class ConvergenceWarning(UserWarning):
    """A level ran out of iterations before it reached the requested accuracy."""


@dataclass(frozen=True)
class Report:
    """The facts of one level. With batch axes, energies are sums over the frames.

    Attributes
    ----------
    level : int
    lam : float
        The level's lambda.
    energy : float
        The sum of `terms`.
    gap : float
        ``(energy - lower bound) / energy``, for the worst frame. The bound comes from a feasible
        point of the dual problem, so the energy is at most this fraction above the minimum.
    converged : bool
        Whether ``gap <= tol`` in every frame.
    iterations : int
        At full resolution, for the slowest frame.
    terms : dict of str to float
        The terms of the energy, such as ``"tv"`` and ``"fidelity"``, with their weights.
    feature_size : float
        The typical diameter of the layer's structures, in the unit of `spacing`. NaN for a flat layer.
    residual_rms : float
        The root mean square of what is left after this level.
    identity_error : float
        By what fraction of ``|f - mean|**2`` the energy identity misses, up to this level.
    """

    level: int
    lam: float
    energy: float
    gap: float
    converged: bool
    iterations: int
    terms: dict[str, float]
    feature_size: float
    residual_rms: float
    identity_error: float = math.nan


def report_table(reports: Sequence[Report], unit: str = "px") -> list[dict[str, float | int | bool]]:
    """Return one row of named values per level."""
    return [
        {
            "level": report.level,
            "lambda": report.lam,
            f"feature size ({unit})": report.feature_size,
            "energy": report.energy,
            **report.terms,
            "residual rms": report.residual_rms,
            "identity error": report.identity_error,
            "gap": report.gap,
            "converged": report.converged,
            "iterations": report.iterations,
        }
        for report in reports
    ]


def write_csv(path: Path, reports: Sequence[Report], unit: str) -> None:
    """Write the table in full precision, and in ASCII where the unit allows, for any spreadsheet."""
    rows = report_table(reports, unit.replace("µ", "u").replace("μ", "u"))
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def cell_text(value: float | int | bool) -> str:
    """Format a table's value for people."""
    if isinstance(value, bool):
        return "yes" if value else "NO"
    if isinstance(value, int):
        return str(value)
    if math.isnan(value):
        return "–"
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e5 else f"{value:.3g}"

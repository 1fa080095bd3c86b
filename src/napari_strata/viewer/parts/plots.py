"""Line plots over the levels of a result."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg

from ...results.decomposition import Decomposition

_COLOURS = ("#3d9be0", "#e8883a", "#35b08a", "#d873b0", "#b0a030")
_TERM_NAMES = {"tv": "total variation"}

Colours = tuple[str, str]


@dataclass(frozen=True)
class Panel:
    """Named curves over one axis."""

    title: str
    x: Sequence[float] | np.ndarray
    curves: Mapping[str, Sequence[float] | np.ndarray]
    x_label: str = "level"


def part_norms(result: Decomposition) -> dict[str, list[float]]:
    """Return the three terms of a cartoon and texture model without their weights, as the papers plot them."""
    model: Any = result.model
    weights = [model.weight_at(result.layout, model.ratio_in(result.options), r.level) for r in result.reports]
    return {
        "BV energy of u": [report.terms["tv"] for report in result.reports],
        "texture norm of v": [report.terms["texture"] / w for report, w in zip(result.reports, weights, strict=True)],
        "L² energy of the residual": [report.terms["fidelity"] / report.lam for report in result.reports],
    }


def level_panels(result: Decomposition, unit: str) -> list[Panel]:
    reports = result.reports
    levels = [report.level for report in reports]

    def column(name: str) -> list[float]:
        return [abs(getattr(report, name)) for report in reports]

    terms = {_TERM_NAMES.get(name, name): [report.terms[name] for report in reports] for name in reports[0].terms}
    accuracy = {
        "duality gap": column("gap"),
        "stationarity": column("stationarity"),
        "energy identity error": column("identity_error"),
    }
    return [
        Panel("Energy terms", levels, terms),
        *([Panel("Norms of the parts", levels, part_norms(result))] if result.texture is not None else []),
        Panel("Residual", levels, {"residual RMS": column("residual_rms")}),
        Panel("Accuracy", levels, accuracy),
        Panel("Feature size", levels, {f"feature size ({unit})": column("feature_size")}),
    ]


class _DecadeAxis(pg.AxisItem):
    """Labels powers of ten, and the steps between only where they have room."""

    def logTickStrings(self, values: Sequence[float], _scale: float, _spacing: float) -> list[str]:
        span = self.range[1] - self.range[0]
        digits = "1" if span > 2 else "125" if span > 0.7 else "123456789"
        return [f"{10**value:.3g}" if f"{10**value:.0e}"[0] in digits else "" for value in values]


def new_plot(logarithmic: bool = True) -> pg.PlotItem:
    plot = pg.PlotItem(axisItems={"left": _DecadeAxis("left")}, enableMenu=False)
    plot.setMouseEnabled(x=False, y=False)
    plot.hideButtons()
    plot.getAxis("left").enableAutoSIPrefix(False)
    plot.getAxis("bottom").enableAutoSIPrefix(False)
    plot.setLogMode(y=logarithmic)
    return plot


def draw(plot: pg.PlotItem, panel: Panel, text_colour: str) -> None:
    """Replace the curves of a plot. Values with no logarithm are left out."""
    plot.clearPlots()
    legend = []
    for colour, (name, values) in zip(_COLOURS, panel.curves.items(), strict=False):
        x, y = np.array(panel.x, float), np.array(values, float)
        if (shown := np.isfinite(y) & ((y > 0) | (not plot.getAxis("left").logMode))).any():
            marks = {"symbol": "o", "symbolSize": 6, "symbolBrush": colour, "symbolPen": None} if len(x) < 80 else {}
            plot.plot(x[shown], y[shown], pen=pg.mkPen(colour, width=2), **marks)
            legend.append(f'<span style="color: {colour}">●&nbsp;{html.escape(name)}</span>')
    plot.setTitle("&nbsp; ".join(legend) or "nothing to plot", size="8pt", color=text_colour)
    plot.titleLabel.setMinimumWidth(0)
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen(text_colour)
        plot.getAxis(side).setTextPen(text_colour)
    plot.setLabel("bottom", html.escape(panel.x_label), color=text_colour)
    step = max(1, len(panel.x) // 9)
    plot.getAxis("bottom").setTicks([[(x, f"{x:g}") for x in panel.x[::step]]] if panel.x_label == "level" else None)


def picture_of(panels: Sequence[Panel]) -> pg.QtGui.QImage:
    """Draw the panels on white, two abreast, for a report."""
    sheet = pg.GraphicsLayoutWidget()
    sheet.setBackground("white")
    sheet.resize(1000, 340 * -(-len(panels) // 2))
    for number, panel in enumerate(panels):
        plot = new_plot()
        sheet.addItem(plot, *divmod(number, 2))
        draw(plot, panel, "black")
    sheet.grab()  # the first pass only settles the layout
    picture = sheet.grab().toImage()
    sheet.deleteLater()
    return picture

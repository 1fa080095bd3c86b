"""The table of the Energies dock, with a row for each level."""

from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from ...core.report import cell_text
from ..parts.controls import tooltip

_NOT_CONVERGED_COLOUR = "#e5533d"
_HELP = (
    "gap: the energy is proven to lie within this fraction of its minimum. identity error: by how "
    "much the layers' energies miss adding up to the image's."
)


class LevelTable(QTableWidget):
    """Signals only what the user does to it."""

    def __init__(self) -> None:
        super().__init__()
        self.setToolTip(tooltip(_HELP))
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(16)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.setMinimumHeight(60)

    def fill(self, rows: list[dict[str, Any]]) -> None:
        headings = list(rows[0]) if rows else []
        self.blockSignals(True)
        self.setRowCount(len(rows))
        self.setColumnCount(len(headings))
        self.setHorizontalHeaderLabels(headings)
        for number, row in enumerate(rows):
            for column, value in enumerate(row.values()):
                item = QTableWidgetItem(cell_text(value))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                if not row["converged"]:
                    item.setForeground(QColor(_NOT_CONVERGED_COLOUR))
                self.setItem(number, column, item)
        self.resizeColumnsToContents()
        self.blockSignals(False)

    def mark(self, level: int) -> None:
        self.blockSignals(True)
        self.selectRow(level)
        self.blockSignals(False)

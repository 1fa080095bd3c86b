"""A table of PSNR and SSIM per level, for the two sides of a comparison."""

import math
from typing import Any

from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from ...engine.analysis.similarity import psnr_and_ssim
from ..layers.overlay import Overlay, Side, common_shapes, read
from ..parts.controls import plain_label
from ..running.worker import Reporter, Worker

_MOST_VALUES = 2**21


class Scores(QWidget):
    """Works in the background: on the whole image, or if that is large on the plane on the screen."""

    def __init__(self) -> None:
        super().__init__()
        self.table, self.verdict = QTableWidget(0, 4), plain_label()
        self.table.setHorizontalHeaderLabels(["A dB", "A SSIM", "B dB", "B SSIM"])
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setMinimumHeight(170)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.verdict)
        column.addWidget(self.table)
        self.worker: Worker | None = None
        self.values: list[list[tuple[float, float]]] = []
        self.stop()

    def stop(self) -> None:
        if self.worker is not None:
            self.worker.cancel()
        self.hide()

    def measure(self, overlay: Overlay, reference: Side) -> None:
        self.stop()
        shapes = [shape for shape in common_shapes(overlay.sides[0], reference) if shape in overlay.shapes]
        if not shapes:
            raise ValueError(f"The reference {reference.layer.name} has no resolution that A and B share.")
        whole = math.prod(shapes[0]) <= _MOST_VALUES
        shape = shapes[0 if whole else -1]
        region, truth = (slice(None),) * len(shape) if whole else overlay.plane(shape), reference.scales()[shape]
        stacks = [[s.scales(n)[shape] for n in range(s.layer.data.shape[0] if s.view else 1)] for s in overlay.sides]
        reporter, coloured = Reporter(), reference.layer.rgb

        def score(array: Any) -> tuple[float, float]:
            reporter.check()
            return psnr_and_ssim(read(array, shape, region), read(truth, shape, region), coloured)

        self._where = "" if whole else " on this slice"
        self.worker = Worker(
            reporter, lambda: reporter.tell("scores", [list(map(score, stack)) for stack in stacks]), self._on_news
        )

    def _on_news(self, topic: str, values: Any) -> None:
        if topic != "scores":
            return
        self.values, count, verdicts = values, max(map(len, values)), []
        self.table.clearContents()
        self.table.setRowCount(count)
        self.table.setVerticalHeaderLabels([f"level {level}" if count > 1 else "" for level in range(count)])
        for side, scores in enumerate(values):
            for row, (psnr, ssim) in enumerate(scores):
                self.table.setItem(row, 2 * side, QTableWidgetItem(f"{psnr:.2f}"))
                self.table.setItem(row, 2 * side + 1, QTableWidgetItem(f"{ssim:.3f}"))
            best = max(range(len(scores)), key=scores.__getitem__)
            verdicts.append(f"{'AB'[side]} {scores[best][0]:.1f} dB" + f" at level {best}" * (len(scores) > 1))
        self.verdict.setText(f"Best PSNR{self._where}: {', '.join(verdicts)}.")
        self.show()

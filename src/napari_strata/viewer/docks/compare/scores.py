"""A table of PSNR and SSIM per level, for the two sides of a comparison."""

import math
from typing import Any, NamedTuple

from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from ....engine.analysis.similarity import psnr_and_ssim
from ...parts.controls import plain_label
from ...running.news import Topic
from ...running.worker import Reporter, Worker
from .overlay import Overlay
from .sides import SIDE_NAMES, Shape, Side, common_shapes, read

_MOST_VALUES = 2**21
_HEADINGS = ["A dB", "A SSIM", "B dB", "B SSIM"]


class Score(NamedTuple):
    psnr: float
    ssim: float


class Scores(QWidget):
    """Works in the background: on the whole image, or if that is large on the plane on the screen."""

    def __init__(self) -> None:
        super().__init__()
        self.table = QTableWidget(0, len(_HEADINGS))
        self.verdict = plain_label()
        self.table.setHorizontalHeaderLabels(_HEADINGS)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setMinimumHeight(170)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.verdict)
        column.addWidget(self.table)
        self.worker: Worker | None = None
        #: For each side, the score of each level.
        self.values: list[list[Score]] = []
        self._whole_image = True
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
        self._whole_image = math.prod(shapes[0]) <= _MOST_VALUES
        if self._whole_image:
            shape = shapes[0]
            region = (slice(None),) * len(shape)
        else:
            shape = shapes[-1]
            region = overlay.plane(shape)
        truth = reference.scales()[shape]
        stacks = [_levels_of(side, shape) for side in overlay.sides]
        coloured = reference.layer.rgb
        reporter = Reporter()

        def score(array: Any) -> Score:
            reporter.check()
            psnr, ssim = psnr_and_ssim(read(array, shape, region), read(truth, shape, region), coloured=coloured)
            return Score(psnr, ssim)

        def work() -> None:
            scores = [[score(array) for array in stack] for stack in stacks]
            reporter.tell(Topic.SCORES, scores)

        self.worker = Worker(reporter, work, self._on_news)

    def _on_news(self, topic: Topic, value: Any) -> None:
        if topic is not Topic.SCORES:
            return
        self.values = value
        self._fill_table()
        where = "" if self._whole_image else " on this slice"
        verdicts = [_verdict(name, scores) for name, scores in zip(SIDE_NAMES, self.values, strict=True)]
        self.verdict.setText(f"Best PSNR{where}: {', '.join(verdicts)}.")
        self.show()

    def _fill_table(self) -> None:
        row_count = max(len(scores) for scores in self.values)
        self.table.clearContents()
        self.table.setRowCount(row_count)
        self.table.setVerticalHeaderLabels([f"level {level}" if row_count > 1 else "" for level in range(row_count)])
        for side, scores in enumerate(self.values):
            psnr_column = 2 * side
            for row, score in enumerate(scores):
                self.table.setItem(row, psnr_column, QTableWidgetItem(f"{score.psnr:.2f}"))
                self.table.setItem(row, psnr_column + 1, QTableWidgetItem(f"{score.ssim:.3f}"))


def _levels_of(side: Side, shape: Shape) -> list[Any]:
    """Return every level of a result's stack, or a plain image as the only one."""
    level_count = 1 if side.view is None else side.layer.data.shape[0]
    return [side.scales(level)[shape] for level in range(level_count)]


def _verdict(side_name: str, scores: list[Score]) -> str:
    best_level = max(range(len(scores)), key=lambda level: scores[level])
    verdict = f"{side_name} {scores[best_level].psnr:.1f} dB"
    if len(scores) > 1:
        verdict += f" at level {best_level}"
    return verdict

"""Small building blocks of the docks."""

import html
from collections.abc import Callable
from typing import Any

from magicgui import widgets
from qtpy.QtCore import QEvent, QObject, QSize, Qt
from qtpy.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QScrollArea,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QVBoxLayout,
    QWidget,
)

_NARROW_CHARACTERS = 8
_PREFERRED_DOCK_WIDTH = 300
_PREFERRED_DOCK_HEIGHT = 520
_LEAST_DOCK_WIDTH = 270
_LEAST_DOCK_HEIGHT = 70
_SCROLL_BAR_WIDTH = 16


def tooltip(text: str) -> str:
    """Qt wraps a tooltip only if it is rich text."""
    return f"<p>{html.escape(text)}</p>"


def plain_label(text: str = "") -> QLabel:
    """Return a wrapping label that never takes its text for markup."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


class _Eliding(QObject):
    """A combo box cuts a long entry off. The end of a layer's name says most, so this leaves out the start."""

    def eventFilter(self, box: QComboBox, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Paint:
            return False
        option = QStyleOptionComboBox()
        box.initStyleOption(option)
        field = box.style().subControlRect(
            QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField, box
        )
        option.currentText = box.fontMetrics().elidedText(option.currentText, Qt.TextElideMode.ElideLeft, field.width())
        painter = QStylePainter(box)
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        return True


def narrow(box: QComboBox) -> None:
    """Keep a long entry from widening the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(_NARROW_CHARACTERS)
    box.installEventFilter(_Eliding(box))


def relist(box: Any) -> None:
    """List a combo box's layers anew. magicgui goes by their names, and would drop a chosen one that was renamed."""
    chosen = box.value
    with box.changed.blocked():
        box.reset_choices()
        if any(choice is chosen for choice in box.choices):
            box.value = chosen
    if box.value is not chosen:
        box.changed.emit(box.value)


def _native(control: Any) -> QWidget:
    """Return the Qt widget of a magicgui control, or a Qt widget itself."""
    return getattr(control, "native", control)


class Rows(QWidget):
    """A compact column of labelled magicgui controls."""

    def __init__(self) -> None:
        super().__init__()
        self.form = QFormLayout(self)
        self.form.setContentsMargins(0, 0, 0, 0)
        self.form.setVerticalSpacing(4)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def add(self, label: str, control: Any) -> QLabel:
        """Add a row, and return its caption."""
        native = _native(control)
        if isinstance(native, QComboBox):
            narrow(native)
        caption = plain_label(label)
        caption.setWordWrap(False)
        caption.setToolTip(native.toolTip())
        self.form.addRow(caption, native)
        return caption

    def show_row(self, control: Any, *, shown: bool) -> None:
        native = _native(control)
        native.setVisible(shown)
        self.form.labelForField(native).setVisible(shown)

    def clear(self) -> None:
        while self.form.rowCount():
            self.form.removeRow(0)


def button(text: str, help: str, action: Callable[[], None]) -> Any:
    control = widgets.PushButton(text=text, name=text.lower(), tooltip=tooltip(help))
    control.changed.connect(action)
    return control


def menu_button(text: str, help: str, actions: dict[str, Callable[[], Any]]) -> QPushButton:
    control = QPushButton(text)
    control.setToolTip(tooltip(help))
    control.setMenu(QMenu(control))
    for title, action in actions.items():
        entry = control.menu().addAction(title)
        entry.triggered.connect(lambda _checked=False, action=action: action())
    return control


def stacked(*parts: QWidget, right_margin: int = 0) -> QWidget:
    """Put widgets one under the other, at the top."""
    contents = QWidget()
    column = QVBoxLayout(contents)
    column.setContentsMargins(0, 0, right_margin, 0)
    for part in parts:
        column.addWidget(part)
    column.addStretch(1)
    return contents


def in_a_row(*controls: Any) -> QWidget:
    contents = QWidget()
    row = QHBoxLayout(contents)
    row.setContentsMargins(0, 0, 0, 0)
    for control in controls:
        row.addWidget(_native(control))
    return contents


class Fold(QWidget):
    """A header that shows or hides its contents."""

    def __init__(self, title: str, help: str, contents: QWidget) -> None:
        super().__init__()
        self.title = title
        self.contents = contents
        self.header = QPushButton()
        self.header.setToolTip(tooltip(help))
        self.header.setStyleSheet("text-align: left")
        self.header.clicked.connect(lambda: self.set_open(opened=contents.isHidden()))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.header)
        column.addWidget(contents)
        self.set_open(opened=False)

    def set_open(self, *, opened: bool) -> None:
        arrow = "▾" if opened else "▸"
        self.header.setText(f"{arrow} {self.title}")
        self.contents.setVisible(opened)


class Scrolling(QScrollArea):
    """Is as wide as its contents need, and scrolls when the screen is not high enough."""

    def __init__(self, contents: QWidget) -> None:
        super().__init__()
        self.setWidget(contents)
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def sizeHint(self) -> QSize:
        return QSize(_PREFERRED_DOCK_WIDTH, _PREFERRED_DOCK_HEIGHT)

    def minimumSizeHint(self) -> QSize:
        needed_width = self.widget().minimumSizeHint().width() + _SCROLL_BAR_WIDTH
        return QSize(max(_LEAST_DOCK_WIDTH, needed_width), _LEAST_DOCK_HEIGHT)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return bool(super().event(event))

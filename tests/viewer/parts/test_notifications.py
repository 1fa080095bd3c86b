import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel

from napari_strata.viewer.parts.notifications import as_plain_text


@pytest.mark.parametrize("name", ["<h1>a.tif", "<img src=a>.tif", "a &lt;b.tif"])
def test_a_name_takes_the_room_of_plain_text(qtbot, name):
    labels = QLabel(as_plain_text(name)), QLabel(name), QLabel(name)
    labels[1].setTextFormat(Qt.TextFormat.PlainText)
    for label in labels:
        qtbot.addWidget(label)
    ours, plain, unguarded = (label.sizeHint() for label in labels)
    assert ours == plain != unguarded

"""Asking where to save."""

from napari_strata.viewer.parts.dialogs import file_stem


def test_a_layer_name_cannot_leave_the_folder():
    assert file_stem("../a/b: c?") == "_a_b_ c_"

"""Trying a model on part of an image."""

import numpy as np
from truth import picture

from napari_strata.viewer.parts.compat import camera_of


def test_a_preview_follows_the_settings_and_lends_its_ladder(viewer, widget, qtbot):
    volume = picture((12, 40, 50))
    viewer.add_image(volume, scale=(1, 2, 2))

    def settled():
        qtbot.waitUntil(lambda: not (widget.preview.timer.isActive() or widget.running), timeout=60_000)
        return widget.registry.views[-1]

    widget.preview_mode.value = "current slice"
    np.testing.assert_allclose(settled().result.recompose(), volume[5:6], atol=1e-3)
    widget.preview_mode.value = "visible region"
    assert settled().result.layout.shape == (9, 40, 50)
    camera_of(viewer).zoom *= 4
    assert settled().result.layout.shape < (9, 20, 50)
    widget.preview_mode.value = "rectangle"
    widget.preview.rectangle.add_rectangles([[(5, 10, 20), (5, 10, 40), (5, 30, 40), (5, 30, 20)]])
    widget.options_form.controls["ratio"].value = "4"
    view = settled()
    np.testing.assert_allclose(view.result.recompose(), volume[1:10, 10:31, 20:41], atol=1e-3)
    assert view.layers["cumulative", None].data_to_world((0, 0, 0, 0)) == (0, 1, 20, 40)
    widget.run_button.native.click()
    assert (settled().result.lambdas.tolist(), len(viewer.layers)) == (view.result.lambdas.tolist(), 2)
    assert settled().result.layout.shape == volume.shape


def test_drawing_a_preview_keeps_the_slice(viewer, widget):
    viewer.add_image(picture((12, 20, 20)), scale=(4, 2.5, 2.5), translate=(-53, 0, 0))
    viewer.dims.set_current_step(0, 3)
    for mode in ("rectangle", "off"):
        widget.preview_mode.value = mode
        assert viewer.dims.point[0] == -41

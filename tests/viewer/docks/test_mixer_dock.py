"""The Scale mixer, as a user works it: denoise, remove background, keep a size."""

import numpy as np
from truth import ball, picture, rms

import napari_strata as ns

CLEAN = picture((64, 80), noise=0)
NOISY = picture((64, 80), noise=12)


def test_denoising_takes_one_press(viewer, widget, run, dock):
    viewer.add_image(NOISY)
    view = run(widget)
    assert (
        view.level == view.result.suggested_level == dock("Energies").suggestion.value() < len(view.result.reports) - 1
    )
    mixer = dock("Scale mixer")
    mixer.presets["denoise"].native.click()
    mixer.keep_button.native.click()
    kept = viewer.layers[-1]
    assert (kept.name, type(kept.data), len(viewer.layers)) == ("NOISY bvl2 mix", np.ndarray, 5)
    assert rms(kept.data - CLEAN) < 0.4 * rms(NOISY - CLEAN)


def test_removing_background_and_keeping_a_size(viewer, dock, run):
    small = np.pad(ball((24, 24), 2.5, 30), (4, 68))
    large = np.pad(ball((24, 24), 7, 30), (60, 12))
    viewer.add_image(small + large + 100 + 80 * (np.arange(96) > 45), scale=(0.5, 0.5), units=("um", "um"))
    view = run(dock(ns.BVL1.title), size=18)
    mixer = dock("Scale mixer")
    mixer.sizes.setText("10")
    mixer.presets["background"].native.click()
    live = viewer.layers[-1]
    assert rms(np.asarray(live.data) - small - large) < 0.25 * rms(small + large)
    assert live.contrast_limits[1] < 40
    mixer.sizes.setText("4,5 9")
    mixer.presets["band"].native.click()
    assert rms(np.asarray(live.data) - large) < 0.35 * rms(large)
    mixer.sliders[0].setValue(200)
    np.testing.assert_allclose(live.data, view.result.mix(mixer.gains.levels), atol=1e-3)
    viewer.window.remove_dock_widget(mixer)
    assert [layer.visible for layer in viewer.layers] == [True, True, False, False]

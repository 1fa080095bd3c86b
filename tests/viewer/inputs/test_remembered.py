"""Settings that are kept between launches."""

from truth import picture

import napari_strata as ns

NOISY = picture((64, 80), noise=12)


def test_settings_are_remembered_and_reset(viewer, dock, run):
    viewer.add_image(NOISY)
    widget = dock(ns.Flow.title)
    run(widget, levels=1, variant="filtered", tol="0.01")
    viewer.window.remove_dock_widget(widget.native)
    again = dock(ns.Flow.title)
    assert (again.settings().model, again.settings().options.tol, again.advanced.isHidden()) == (
        ns.Flow("filtered"),
        0.01,
        False,
    )
    again.reset()
    assert (again.settings().model, again.settings().options.levels) == (ns.Flow(), None)

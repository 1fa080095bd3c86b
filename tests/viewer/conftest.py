import gc
import threading

import pytest
from napari.utils.notifications import notification_manager
from qtpy.QtCore import QSettings

import napari_strata as ns
from napari_strata.viewer.running.worker import THREAD_NAME


def workers_have_stopped():
    return all(thread.name != THREAD_NAME for thread in threading.enumerate())


@pytest.fixture(autouse=True)
def _short_collections():
    """napari collects garbage whenever a window closes, and need not walk through all modules each time."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def _own_settings(tmp_path):
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))


@pytest.fixture(autouse=True)
def _no_rehearsals(monkeypatch):
    """They would compile kernels that a test has no use for."""
    monkeypatch.setattr("napari_strata.viewer.docks.run_widget.warm_up", lambda *_: None)


@pytest.fixture
def viewer(qtbot):
    """A real window of the size of a small laptop's screen."""
    import napari

    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    yield viewer
    viewer.close()
    qtbot.waitUntil(workers_have_stopped, timeout=60_000)


@pytest.fixture
def dock(viewer):
    return lambda title: viewer.window.add_plugin_dock_widget("napari-strata", title)[1]


@pytest.fixture
def widget(dock):
    return dock(ns.BVL2.title)


@pytest.fixture
def run(qtbot):
    """Type options into a widget, press Run, wait, and return the view of the result."""

    def run(widget, **typed):
        controls = widget.model_form.controls | widget.options_form.controls
        for name, value in typed.items():
            control = controls[name]
            control.value = str(value) if control.widget_type == "LineEdit" else value
        widget.run_button.native.click()
        qtbot.waitUntil(lambda: not widget.running, timeout=120_000)
        return widget.registry.views[-1] if widget.registry.views else None

    return run


@pytest.fixture
def notices():
    messages = []

    def hear(notification):
        messages.append(notification.message)

    notification_manager.notification_ready.connect(hear)
    yield messages
    notification_manager.notification_ready.disconnect(hear)


@pytest.fixture
def settle(qtbot):
    def settle(widget):
        qtbot.waitUntil(lambda: not (widget.preview.timer.isActive() or widget.running), timeout=120_000)

    return settle


@pytest.fixture
def press_run(settle):
    def press_run(widget):
        widget.run_button.native.click()
        settle(widget)
        return widget.done.shown.layers

    return press_run

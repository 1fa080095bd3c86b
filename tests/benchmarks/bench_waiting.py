"""What a user waits for: the first result in a new process, and the viewer's answers. Needs a display."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import camera, header, in_new_process, retina, row, seconds

import napari_strata as ns

FIRST_LEVEL = """
import time, common
image, start = {image}, time.perf_counter()
import napari_strata as ns
next(ns.iter_levels(image))
print(time.perf_counter() - start)
"""


def new_processes():
    for name, image in (("512²", "common.camera()"), ("32³", "common.volume((32, 32, 32))")):
        with tempfile.TemporaryDirectory() as cache:
            for state in ("empty", "filled"):
                (waited,) = in_new_process(FIRST_LEVEL.format(image=image), {**os.environ, "NUMBA_CACHE_DIR": cache})
                row(f"Import and first level of {name}, numba's cache {state}", f"{waited:.2f}")
    command = [Path(sys.executable).with_name("strata"), "decompose", "--help"]
    row("`strata decompose --help`", f"{seconds(lambda: subprocess.run(command, capture_output=True, check=True)):.2f}")


def in_the_viewer():
    import napari
    from qtpy.QtWidgets import QApplication

    def until(done):
        while not done():
            QApplication.processEvents()
            time.sleep(0.001)
        QApplication.processEvents()

    viewer = napari.Viewer()
    widget = viewer.window.add_plugin_dock_widget("napari-strata", ns.BVL2.title)[1]
    widget.options_form.restore({"levels": "12", "lambda0": "0.002"})
    viewer.add_image(np.tile(camera(), (2, 2)))
    widget.run()
    until(lambda: not widget.running)
    slider = viewer.window.add_plugin_dock_widget("napari-strata", "Scale mixer")[1].sliders[3]
    slider.setSliderDown(True)
    moves = [(seconds(lambda: slider.setValue(value)), seconds(QApplication.processEvents)) for value in range(20)]
    for name, waited in zip(
        ("Mixer, 1024² and 12 levels: new picture", "and painting it"), np.median(moves, axis=0), strict=True
    ):
        row(name, f"{waited:.3f}")

    widget.reset()
    viewer.layers.clear()
    viewer.add_image(retina(2048))
    until(lambda: True)
    row("Run on 2048²: first sketch", f"{seconds(lambda: (widget.run(), until(lambda: len(viewer.layers) > 1))):.2f}")
    thread = widget.current_run.worker.thread
    row("Cancel, until the solver has stopped", f"{seconds(lambda: (widget.cancel(), thread.join())):.2f}")
    viewer.close()


if __name__ == "__main__":
    header("Wait", "Seconds")
    with tempfile.TemporaryDirectory() as settings:
        os.environ["XDG_CONFIG_HOME"] = settings
        if "viewer" not in sys.argv:
            new_processes()
        if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
            in_the_viewer()
        else:
            print("No display, so the viewer was not timed: run this under xvfb-run.")

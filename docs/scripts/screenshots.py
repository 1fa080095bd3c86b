"""Make the screenshots of the README and the tutorials, by doing what they say."""

import os
import tempfile
import time

import napari
import numpy as np
from pages import IMAGES
from PIL import Image
from qtpy.QtCore import QEvent
from qtpy.QtWidgets import QApplication

import napari_strata as ns
from napari_strata.viewer.parts.docking import open_dock

SETTLING_SECONDS = 0.6
WINDOW_WIDTH = 1366
WINDOW_HEIGHT = 768


def wait(busy=lambda: False):
    """Let Qt work until the window has settled, and for as long as `busy` says."""
    end = time.monotonic() + SETTLING_SECONDS
    while busy() or time.monotonic() < end:
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.01)


class Scene:
    """A napari window with one sample open."""

    def __init__(self, sample, theme="dark"):
        self.viewer = napari.Viewer()
        self.viewer.theme = theme
        self.viewer.window.set_geometry(0, 0, WINDOW_WIDTH, WINDOW_HEIGHT)
        (self.image,) = self.viewer.open_sample("napari-strata", sample)

    def open(self, title):
        widget = open_dock(self.viewer, title)
        wait()
        return widget

    def run(self, title, **typed):
        widget = self.open(title)
        for form in widget.forms:
            form.restore(typed)
        widget.run()
        wait(lambda: widget.running)
        return widget

    def shoot(self, name):
        wait()
        self.viewer.reset_view()
        wait()
        pixels = self.viewer.screenshot(canvas_only=False, flash=False)
        picture = Image.fromarray(pixels).convert("RGB")
        picture.save(IMAGES / f"{name}.png", optimize=True)


def overview():
    scene = Scene("tissue")
    widget = scene.run(ns.BVL2.title)
    widget.show_energies()
    widget.registry.views[-1].level = 7
    scene.shoot("overview")
    return scene


def denoise():
    scene = Scene("cell")
    noise = np.random.default_rng(0).normal(0, 20, scene.image.data.shape)
    scene.image.data = scene.image.data + noise
    scene.run("Denoise").wipe()
    wait()
    scene.open("Denoise")
    scene.shoot("denoise")
    return scene


def band():
    scene = Scene("cartoon")
    scene.run("Keep sizes", smallest="12", largest="50")
    scene.shoot("band")
    return scene


def compare():
    scene = Scene("cartoon")
    scene.run(ns.Diffusion.title, levels="8", lambda0="0.003")
    widget = scene.run(ns.BVL2.title, levels="8")
    widget.registry.views[-1].level = 4
    dock = scene.open("Compare")
    dock.draw_line()
    dock.profile.line.add_lines([[(330, 20), (330, 370)]])
    scene.shoot("compare")
    return scene


def mri():
    scene = Scene("mri", theme="light")
    widget = scene.open("Denoise")
    widget.form.restore({"rician": True})
    widget.preview_mode.value = "current slice"
    wait(lambda: widget.running or widget.preview.timer.isActive())
    scene.shoot("preview")
    widget.run()
    wait(lambda: widget.running)
    widget.show_noise()
    scene.shoot("mri")
    return scene


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as settings:
        os.environ["XDG_CONFIG_HOME"] = settings
        for make in (overview, denoise, band, compare, mri):
            scene = make()
            scene.viewer.close()

"""Open napari with a sample decomposed; with no display, print its levels and draw them."""

import os
import sys
from pathlib import Path

from rich.console import Console

from .api import decompose
from .cli.tables import level_table
from .models import BVL2
from .results.sheet import contact_sheet
from .viewer.inputs import samples

PICTURE = Path("build/demo.png")


def has_display() -> bool:
    if sys.platform != "linux":
        return True
    return any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))


def main() -> None:
    if has_display():
        _show_in_napari()
    else:
        _print_and_draw()


def _show_in_napari() -> None:
    import napari

    viewer = napari.Viewer()
    viewer.open_sample("napari-strata", "tissue")
    _, widget = viewer.window.add_plugin_dock_widget("napari-strata", BVL2.title)
    widget.show_energies()
    widget.run()
    napari.run()


def _print_and_draw() -> None:
    console = Console(markup=False, highlight=False)
    console.print("No display found. Decomposing the stained tissue sample; the first run also compiles.")
    image, _details, _layer_type = samples.tissue()[0]
    result = decompose(image, channel_axis=-1)
    console.print(level_table(result.reports, "px"))
    PICTURE.parent.mkdir(exist_ok=True)
    contact_sheet(result).save(PICTURE)
    console.print(f"The levels are drawn in {PICTURE}")


if __name__ == "__main__":
    main()

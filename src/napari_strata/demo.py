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
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def main() -> None:
    if has_display():
        import napari

        viewer = napari.Viewer()
        viewer.open_sample("napari-strata", "tissue")
        _, widget = viewer.window.add_plugin_dock_widget("napari-strata", BVL2.title)
        widget.show_energies()
        widget.run()
        napari.run()
        return
    console = Console(markup=False, highlight=False)
    console.print("No display found. Decomposing the stained tissue sample; the first run also compiles.")
    result = decompose(samples.tissue()[0][0], channel_axis=-1)
    console.print(level_table(result.reports, "px"))
    PICTURE.parent.mkdir(exist_ok=True)
    contact_sheet(result).save(PICTURE)
    console.print(f"The levels are drawn in {PICTURE}")


if __name__ == "__main__":
    main()

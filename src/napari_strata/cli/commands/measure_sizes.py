"""``strata measure-sizes``."""

import argparse
from pathlib import Path

import numpy as np

from ...core import atomic
from ...core.claims import claimed
from ...engine.control import Cancelled
from ...io.writers.by_suffix import stamp_in, usual_suffix, write_array
from ...measuring.parameters import MeasureSizes
from ...measuring.remarks import summary
from ...measuring.running import SizesRun
from ...measuring.spectrum import SizeSpectrum, Table
from ...measuring.tables import reasons_not_to_compare, with_names, write_tables
from ...store.history import Step
from ...studies.chain import Chain
from ...studies.saved_steps import write_steps_beside
from ..arguments import UsageError, misused, values_for
from ..chain_on_files import ChainOnFiles
from ..exit_codes import FAILED, INTERRUPTED
from ..items import Item, relative_places
from ..label_files import OwnImages, own_image_flags
from ..outputs import output_names
from ..progress_bar import ProgressBar
from ..terminal import Entry, Terminal

_STAMP = f"napari-strata {MeasureSizes.name}"


class _Study:
    """The settings of one command, applied to one image after another, and the tables so far."""

    def __init__(self, chain: Chain, arguments: argparse.Namespace, terminal: Terminal) -> None:
        self.arguments, self.terminal = arguments, terminal
        self.tables: list[Table] = []
        self.history = ""
        if arguments.output.suffix.lower() != ".csv":
            raise UsageError("--output is the table, so its name must end in .csv. --maps names a folder for the maps.")

        places = relative_places(arguments, self.terminal)
        self.own_images = OwnImages(arguments, places)
        self.places = {image: place for image, place in places.items() if self._is_a_specimen(image)}
        if not self.places:
            raise UsageError("All inputs are labels or size maps: name the images too.")
        self.names = output_names(self.places, all_series=arguments.series is None)
        self._on_files = ChainOnFiles(chain, self.names, self.own_images, arguments, terminal)

    def _is_a_specimen(self, image: Path) -> bool:
        is_labels = self.own_images.include(image)
        is_a_map = image not in self.arguments.inputs and stamp_in(image) == _STAMP
        return not is_labels and not is_a_map

    def _map_path(self, item: Item, kind: str, suffix: str) -> Path:
        name = self.names[item]
        path: Path = self.arguments.maps / name.with_name(f"{name.name}.{kind}{suffix}")
        return path

    def _check_room_for_maps(self, item: Item) -> None:
        for suffix in (".tif", ".nii.gz"):
            for kind in ("sizes", "amounts"):
                atomic.checked_target(self._map_path(item, kind, suffix), self.arguments.overwrite)

    def _write_maps(self, item: Item, sizes_run: SizesRun, spectrum: SizeSpectrum) -> list[str]:
        origin = sizes_run.subject.origin
        paths = []
        for kind, values in (("sizes", spectrum.size_map), ("amounts", spectrum.amount_map)):
            path = self._map_path(item, kind, usual_suffix(origin) if isinstance(values, np.ndarray) else ".tif")
            write_array(path, values, origin.axes, origin, overwrite=True, stamp=_STAMP)
            paths.append(str(path))
        return paths

    def process(self, item: Item, working_folder: Path) -> Entry:
        given = self._on_files.read(item)
        notes = given.image.notes
        wants_maps = self.arguments.maps is not None
        if wants_maps:
            self._check_room_for_maps(item)
        for note in notes:
            self.terminal.warn(note)
        bar = ProgressBar(self.terminal, given.image.name)
        with bar, self._on_files.up_to_the_last(item, given, bar, working_folder) as sizes_run:
            assert isinstance(sizes_run, SizesRun)
            spectrum = sizes_run.measure(bar, maps=wants_maps, tile=self.arguments.tile, folder=working_folder)
        self.history = self.history or sizes_run.subject.origin.history

        place = self.places[item.path]
        names = {"folder": "/".join(place.parent.parts) or item.path.absolute().parent.name, "file": place.name}
        if item.series is not None:
            names["series"] = f"{item.series.number} {item.series.name}".strip()
        self.tables.append(with_names(spectrum.table(), **names))
        found = summary(spectrum)
        self.terminal.say(" ".join([f"{item}:", *found]))
        entry = {"warnings": [*notes, *bar.warnings], "converged": spectrum.converged, "found": found}
        entry["typical"] = np.asarray(spectrum.typical).tolist()
        return entry | ({"maps": self._write_maps(item, sizes_run, spectrum)} if wants_maps else {})


def _measure_all(study: _Study, output: Path) -> int:
    atomic.check_writable(atomic.checked_target(output, study.arguments.overwrite))
    try:
        with claimed(output.resolve()) as folder:
            code = study.terminal.each(study.names, lambda item: study.process(item, folder))
    except (KeyboardInterrupt, Cancelled):
        if study.tables:
            unfinished = output.with_suffix(".unfinished.csv")
            write_tables(unfinished, study.tables)
            study.terminal.tell(f"The rows of the images that were done are in {unfinished}.")
        study.terminal.tell("Interrupted.")
        return INTERRUPTED
    if study.tables:
        write_tables(output, study.tables)
        write_steps_beside(output, study.history)
        for reason in reasons_not_to_compare(study.tables):
            study.terminal.warn(reason)
        study.terminal.say(f"Wrote {output}")
    return code


def measure(chain: Chain, arguments: argparse.Namespace, terminal: Terminal) -> int:
    """The chain ends in the measurement."""
    study = _Study(chain, arguments, terminal)
    try:
        return _measure_all(study, arguments.output)
    except OSError as error:
        study.terminal.tell(f"error: {error}")
        return FAILED


def run(arguments: argparse.Namespace) -> int:
    step = Step.of(MeasureSizes.name, values_for(MeasureSizes, arguments))
    with misused():
        chain = Chain([step], given=own_image_flags(arguments))
    return measure(chain, arguments, Terminal(as_json=arguments.json))

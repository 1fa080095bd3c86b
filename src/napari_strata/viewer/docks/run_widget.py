"""What the widgets of models, jobs and measurements share: an image to pick, forms, Run and Cancel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from magicgui import widgets
from qtpy.QtWidgets import QApplication, QProgressBar, QWidget

from ...core.intake import result_dtype
from ...studies.links import OF_ONE_IMAGE
from ..inputs.forms import ParameterForm
from ..inputs.picker import SourcePicker
from ..inputs.remembered import Memory
from ..inputs.scripts import as_command, as_python
from ..layers.lineage.open_files import OpenFiles
from ..layers.registry import Registry
from ..layers.source import Source
from ..parts.controls import Fold, Rows, Scrolling, button, in_a_row, menu_button, plain_label, stacked, tooltip
from ..parts.dialogs import ask_folder, show_lines
from ..parts.docking import AsATab, OnUndocked
from ..parts.notifications import notify
from ..running.folder_run import Outcome, run_on_a_folder
from ..running.live_run import LiveRun
from ..running.warming_up import Rehearsal, warm_up

_PROGRESS_BAR_HEIGHT = 8


class RunWidget(widgets.Container):
    """A subclass makes its forms, and then calls `assemble`."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(labels=False)
        self.registry = Registry.of(napari_viewer)
        self.viewer = self.registry.viewer
        #: It has `cancel`, and the signals `progressed` and `ended`.
        self.current_run: Any = None
        #: What the status begins with when the current run ends.
        self._preface = ""
        #: Whether the controls are being set to what was typed for another image.
        self._is_restoring = False
        #: The id of the image that the status speaks of.
        self._status_is_of: int | None = None

        self.picker = SourcePicker(self.registry, self._fits, all_channels=True, series=self._takes_series())
        self.basic = Rows()
        self.advanced = Rows()
        self.keep = widgets.CheckBox(
            text="Keep the previous result",
            tooltip=tooltip("Add new layers, and leave those of the last run as they are."),
        )
        self.run_button = button("Run", "Work on the whole image, in the background.", self.run)
        self.cancel_button = button("Cancel", "Stop now. The finished levels of a ladder are kept.", self.cancel)
        self.progress = QProgressBar()
        self.status = plain_label()

    def assemble(
        self, name: str, summary: str, forms: list[ParameterForm], actions: dict[str, Callable[[], Any]]
    ) -> None:
        """`name` is the one that settings are remembered under, and `actions` go first in the More menu."""
        self.forms = forms
        actions = actions | {
            "Run on a folder…": self._ask_for_folders,
            "Copy as Python": partial(self.copy, as_python),
            "Copy as command line": partial(self.copy, as_command),
            "Reset the settings": self.reset,
        }
        self.more = menu_button("More", "Work with the result, or copy these settings.", actions)
        self._arrange(summary)
        self._set_run(None)

        self._memory = Memory(name, forms)
        self._on_source()
        self.picker.changed.connect(self._on_source)
        OnUndocked(self.native, self._close)
        AsATab(self.viewer, self)

    def _arrange(self, summary: str) -> None:
        self.fold = Fold("Advanced", "Settings that seldom need changing.", self.advanced)
        self.fold.setVisible(self.advanced.form.rowCount() > 0)
        contents = stacked(plain_label(summary), self.picker, self.basic, self.keep.native, self.fold, right_margin=4)
        self.progress.setTextVisible(False)
        self.progress.setFixedHeight(_PROGRESS_BAR_HEIGHT)
        outer = self.native.layout()
        outer.setContentsMargins(6, 4, 4, 4)
        outer.addWidget(Scrolling(contents), stretch=1)
        for row in self._button_rows():
            outer.addWidget(row)
        outer.addWidget(self.progress)
        outer.addWidget(self.status)

    def _button_rows(self) -> list[QWidget]:
        return [in_a_row(self.run_button, self.cancel_button, self.more)]

    def _takes_series(self) -> bool:
        return False

    def _fits(self, source: Source) -> bool:
        """Tell whether a resolution of a multiscale layer is small enough to be the default."""
        raise NotImplementedError

    def _rehearsal(self) -> Rehearsal:
        """Return the widget's work at its default settings, which must not hold on to the widget."""
        raise NotImplementedError

    def _warm_up(self) -> None:
        ndim, dtype = 2, np.dtype(np.float32)
        with suppress(ValueError, TypeError):  # there may be no image yet
            source, layout = self.picker.read()
            ndim, dtype = layout.grid.ndim, result_dtype(source.data)
        warm_up(type(self).__name__, self._rehearsal(), ndim, dtype)

    def settings(self) -> Any:
        """Read the controls, or raise an error that names the one at fault."""
        raise NotImplementedError

    def _start_on_all(self) -> None:
        raise NotImplementedError

    @property
    def _is_previewing(self) -> bool:
        return False

    @property
    def running(self) -> bool:
        return self.current_run is not None

    def _on_source(self) -> None:
        if self._status_is_of != id(self.picker.image.value):
            self._status_is_of = id(self.picker.image.value)
            if not self.running:
                self.status.setText("")
        self._is_restoring = True
        self._memory.turn_to(self.picker.image.value)
        self._is_restoring = False
        for form in self.forms:
            form.refresh(self.picker.unit())
            # A remembered value must not take effect unseen in the collapsed section.
            if any(form.declared[name].advanced for name in form.typed()):
                self.fold.set_open(opened=True)
        self._warm_up()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Show an error to the user, and go on."""
        try:
            yield
        except Exception as error:
            notify(error)
            self.status.setText(str(error))

    def copy(self, as_text: Callable[[Any], str]) -> None:
        with self._explaining():
            text = as_text(self.settings())
            QApplication.clipboard().setText(text)
            self.status.setText("Copied to the clipboard.")

    def reset(self) -> None:
        self._is_restoring = True
        self._memory.reset()
        self._is_restoring = False

    def _ask_for_folders(self) -> None:
        with self._explaining():
            settings = self.settings()
            start = settings.root.path and settings.root.path.parent
            names = [name for name in OF_ONE_IMAGE if any(name in step.parameters for step in settings.chain)]
            titles = [
                "The folder of images",
                "The folder for the answers",
                *(f"The folder with each image's {name}" for name in names),
            ]
            chosen: list[Path] = []
            for title in titles:
                if (folder := ask_folder(self.native, title, chosen[0] if chosen else start)) is None:
                    return
                chosen.append(folder)
            self.run_on_folder(*chosen[:2], **dict(zip(names, chosen[2:], strict=True)))

    def run_on_folder(self, folder: Path, output: Path, **own: Path) -> None:
        """Run all steps from the opened image to this widget's on every image of a folder."""
        if self.running and not self._is_previewing:
            return
        with self._explaining():
            steps = self.settings().chain
            self._end_preview()
            run = LiveRun(self.viewer, [], partial(self._tell_of_the_folder, output))
            run.first_words = f"{', '.join(step.name for step in steps).capitalize()} on {folder.name}…"
            self._follow(run)
            run.start(partial(run_on_a_folder, steps, folder, output, own, OpenFiles(self.viewer)))

    def _end_preview(self) -> None:
        pass

    def _tell_of_the_folder(self, output: Path, outcome: Outcome) -> str:
        text = f"{outcome.done} done, {len(outcome.failures)} failed. The answers are in {output}."
        lines = [*(f"Failed: {line}" for line in outcome.failures), *(f"Note: {line}" for line in outcome.warnings)]
        if lines:
            show_lines(self.native, "Run on a folder", [text, *lines])
        return text

    def run(self) -> None:
        """Start on the chosen image with the settings on show."""
        if self.running and not self._is_previewing:
            return
        with self._explaining():
            self._start_on_all()
            self.picker.is_stand_in = False
            self._memory.keep()

    def _follow(self, run: Any) -> None:
        """Make a run, which has not started yet, the current one."""
        self.cancel()
        run.progressed.connect(self._on_progress)
        run.ended.connect(self._on_end)
        self._set_run(run)

    def cancel(self) -> None:
        if self.current_run is not None:
            self.current_run.cancel()

    def _close(self) -> None:
        self.cancel()

    def _on_progress(self, percent: int, text: str) -> None:
        self.progress.setValue(percent)
        self.status.setText(text)

    def _on_end(self, text: str) -> None:
        self.status.setText(self._preface + text)
        self._set_run(None)

    def _set_run(self, run: Any) -> None:
        self.current_run = run
        self._preface = ""
        self.run_button.text = "Apply to all" if self._is_previewing else "Run"
        self.run_button.enabled = self._is_previewing or not self.running
        self.cancel_button.enabled = self.running
        self.progress.setVisible(self.running)

"""The base of the widgets that can try their settings on part of the image first."""

from collections.abc import Callable
from typing import Any

from magicgui import widgets

from ..inputs.forms import ParameterForm
from ..parts.controls import tooltip
from ..running.preview import MODES, OFF, Preview
from .run_widget import RunWidget


class PreviewWidget(RunWidget):
    """A subclass says how to start a preview, and how to take one away."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.preview = Preview(self.viewer, self._refresh_preview, self._clear_preview, self.native)
        self.preview_mode = widgets.ComboBox(
            choices=MODES, tooltip=tooltip("Try the settings on part of the image, and again whenever they change.")
        )

    def assemble(
        self, name: str, summary: str, forms: list[ParameterForm], actions: dict[str, Callable[[], Any]]
    ) -> None:
        self.basic.add("Preview", self.preview_mode)
        super().assemble(name, summary, forms, actions)
        self.preview_mode.changed.connect(self._on_preview_mode)
        for form in forms:
            for control in form.controls.values():
                control.changed.connect(self.preview.touch)

    def _start_preview(self) -> bool:
        """Start one, unless it would show what is on show. Tell whether it did."""
        raise NotImplementedError

    def _clear_preview(self) -> None:
        raise NotImplementedError

    @property
    def _is_previewing(self) -> bool:
        return self.preview.mode != OFF

    def _on_source(self) -> None:
        super()._on_source()
        self.preview.touch()

    def _on_preview_mode(self, mode: str) -> None:
        self.cancel()
        self.preview.set_mode(mode)
        self._set_run(None)

    def _refresh_preview(self) -> None:
        try:
            if self._start_preview():
                self._preface = "Preview of the middle of the region. " if self.preview.trimmed else "Preview. "
        except (ValueError, TypeError, MemoryError) as error:  # a value may be half typed, so no notification
            self.status.setText(str(error))

    def _end_preview(self) -> None:
        self.preview_mode.value = OFF

    def _close(self) -> None:
        super()._close()
        self._end_preview()

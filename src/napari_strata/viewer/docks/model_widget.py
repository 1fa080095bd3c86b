"""The widget of a model: pick an image, press Run, and watch its levels arrive."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QWidget

from ...core.layout import Layout
from ...core.options import Options
from ...models import BVL2, Model
from ...run.backward import extended_backward
from ...run.in_memory import whole_result
from ...run.observer import Observer
from ...run.plan import Plan
from ..inputs.forms import ParameterForm
from ..inputs.settings import Settings
from ..layers.levels.result_view import ResultView
from ..layers.scene import steady_view
from ..layers.source import Source
from ..parts.controls import button, in_a_row
from ..parts.docking import open_dock
from ..running.live_ladder import LiveLadder
from ..running.preview import OFF, SLICE
from ..running.preview_region import cropped
from ..running.storage import fits_easily, prepare_results
from ..running.warming_up import Rehearsal
from .more_layers import MoreLayers
from .preview_widget import PreviewWidget

LEVELS_DOCK = "Levels"

_PREVIEW_SLAB = 4  # slices to each side, so that a volume's preview is solved in 3D too
_REHEARSED = Options(levels=4, ratio=4, tol=0.1, max_iterations=100)


def _rehearse(model: Model, image: Any, layout: Layout, observer: Observer) -> int:
    return whole_result(image, Plan.of(image, model, _REHEARSED, layout), observer).suggested_level


class ModelWidget(PreviewWidget):
    """Its controls come from the dataclass of `model_type`, and from `Options`."""

    model_type: ClassVar[type[Model]]

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.model_form = ParameterForm(self.model_type, self.basic, self.advanced, self.picker.candidates)
        self.options_form = ParameterForm(Options, self.basic, self.advanced)
        self.basic.show_row(self.options_form.controls["stabilise"], shown=self.model_type.can_stabilise())
        self._previewed: Source | None = None
        docks = (LEVELS_DOCK, "Scale mixer", "Compare", "Save and export")
        self.more_layers = MoreLayers(self._last_view)
        self.energies_button = button("Energies", "Plot what each level holds, and its accuracy.", self.show_energies)
        actions: dict[str, Any] = {title: partial(open_dock, self.viewer, title) for title in docks}
        if self.model_type is BVL2:
            actions["Extend backward"] = self.extend_backward
        self.assemble(self.model_type.name, self.model_type.summary, [self.model_form, self.options_form], actions)
        # Now, and not at Run: it takes room from the canvas, and a run must leave the view as it is.
        self._strip_timer = QTimer(self.native, singleShot=True, interval=0)
        self._strip_timer.timeout.connect(self._offer_strip)
        self._strip_timer.start()

    def _offer_strip(self) -> None:
        if not self.registry.has_offered_strip:
            self.registry.has_offered_strip = True
            open_dock(self.viewer, LEVELS_DOCK)

    def _button_rows(self) -> list[QWidget]:
        return [*super()._button_rows(), in_a_row(self.more_layers, self.energies_button)]

    def _last_view(self) -> ResultView | None:
        return next(
            (view for view in reversed(self.registry.views) if view.result.model.name == self.model_type.name), None
        )

    def _fits(self, source: Source) -> bool:
        return fits_easily(self.model_type, source)

    def _rehearsal(self) -> Rehearsal:
        return partial(_rehearse, self.model_type())

    def settings(self) -> Settings:
        source, layout = self.picker.read()
        model = self.model_form.build(source, layout)
        options = self.options_form.build(source, layout)
        return Settings(self.picker.layers(), source, layout, model, options, self.model_form.chosen_layers)

    def _start_on_all(self) -> None:
        settings = self._with_previewed_ladder(self.settings())
        self.preview_mode.value = OFF
        self._start(settings, preview=False)

    def extend_backward(self) -> None:
        """Add the coarse levels that the last result has missed."""
        view = self._last_view()
        if view is None or view.is_preview or self.running:
            self.status.setText("Extend backward adds coarser levels to a finished result. Press Run first.")
            return
        result = view.result
        settings = Settings(view.origins, view.source, result.layout, result.model, result.options, {})
        run = LiveLadder(self.registry, settings, replace=True, preview=False)
        reporter = run.reporter
        self._follow(run)
        run.show_each(lambda: iter([extended_backward(result, reporter)]))

    def _start_preview(self) -> bool:
        settings = self.settings()
        slab = 0 if self.preview.mode == SLICE else _PREVIEW_SLAB
        region = self.preview.region(settings.source, settings.layout, slab)
        if is_new := self.preview.wants(settings, (settings.model, settings.options), region):
            self._previewed = source = cropped(settings.source, region)
            layout = replace(settings.layout, shape=source.data.shape)
            self._start(replace(settings, source=source, layout=layout), preview=True)
        return is_new

    def _previews(self) -> list[ResultView]:
        return [view for view in self.registry.views if view.is_preview and type(view.result.model) is self.model_type]

    def _clear_preview(self) -> None:
        with steady_view(self.viewer):
            for layer in [layer for view in self._previews() for layer in view.layers.values()]:
                self.viewer.layers.remove(layer)

    def _with_previewed_ladder(self, settings: Settings) -> Settings:
        """Return the settings with the levels of the preview on show, if that is finished and up to date."""
        for view in self._previews() if self.preview.is_up_to_date(settings) else ():
            result, options = view.result, settings.options
            is_finished = view.suggested is not None and view.source is self._previewed
            if is_finished and (result.model, result.options) == (settings.model, options):
                lambda0 = None if options.lambdas else result.reports[0].lam
                return replace(
                    settings, options=replace(options, lambda0=lambda0, levels=len(result.reports), stop=None)
                )
        return settings

    def _start(self, settings: Settings, *, preview: bool) -> None:
        run = LiveLadder(self.registry, settings, replace=preview or not self.keep.value, preview=preview)
        results = prepare_results(settings, run.reporter, self.native, preview=preview)
        self._follow(run)
        run.show_each(results)

    def show_energies(self) -> None:
        open_dock(self.viewer, "Energies")

"""Which two images to compare, at first and as layers come and go."""

from difflib import SequenceMatcher
from typing import Any

from magicgui import widgets
from napari.layers import Image

from ...layers.metadata import is_by_product, is_input, is_live_mix, is_visual_aid, title_of
from ...layers.registry import Registry
from ...parts.controls import relist, tooltip
from .sides import Side


class ImageChoice:
    """The controls for the images A and B, and for the reference."""

    def __init__(self, registry: Registry) -> None:
        self.registry = registry
        self.images = [self._image_box(), self._image_box()]
        self.reference = widgets.ComboBox(
            choices=lambda _: [("none", None), *self._choices()],
            tooltip=tooltip("A clean image, to score each level against."),
        )
        self._known: list[Any] = []

    def _image_box(self) -> Any:
        return widgets.ComboBox(choices=self._choices, tooltip=tooltip("An image to compare."))

    def candidates(self) -> list[Any]:
        """Return the layers that can be compared, from the bottom to the top."""
        images = [layer for layer in self.registry.viewer.layers if isinstance(layer, Image)]
        return [layer for layer in images if not is_visual_aid(layer)]

    def _choices(self, _widget: Any = None) -> list[tuple[str, Any]]:
        return [(layer.name, layer) for layer in self.candidates()]

    def pick_defaults(self) -> None:
        """Take the topmost picture on show as B, and a partner for it as A."""
        layers = self.candidates()
        if len(layers) < 2:
            return
        visible = [layer for layer in layers if layer.visible]
        top = visible[-1] if visible else layers[-1]
        self.images[0].value = self._partner_of(top, layers)
        self.images[1].value = top

    def _partner_of(self, top: Any, layers: list[Any]) -> Any:
        """Prefer another result on show, then the source of `top`, then any input of its shape."""
        view_of = self.registry.view_of
        top_view = view_of(top)
        shape = Side(top, top_view).full_shape
        others = [layer for layer in layers if layer is not top]
        fitting = [layer for layer in others if shape in Side(layer, view_of(layer)).scales()]

        other_results = [layer for layer in fitting if layer.visible and view_of(layer) not in (None, top_view)]
        if other_results:
            return other_results[-1]
        inputs = [layer for layer in fitting if is_input(layer) and not is_by_product(layer)]
        sources = [
            layer for layer in inputs if title_of(layer) == title_of(top) or top.name.startswith(layer.name + " ")
        ]
        if sources:
            return sources[-1]
        if inputs:
            return inputs[-1]
        return layers[0]

    def follow_the_layers(self) -> None:
        """Keep the user's choice. B moves to a live mix when one appears, and a deleted side gets the nearest name."""
        chosen = [image.value for image in self.images]
        known_before = self._known
        self._known = self.candidates()
        for control in (*self.images, self.reference):
            relist(control)
        both_went = not any(layer in self._known for layer in chosen)
        if len(known_before) < 2 or both_went:
            self.pick_defaults()
            return

        new_layers = [layer for layer in self._known if layer not in known_before]
        new_mixes = [layer for layer in new_layers if is_live_mix(layer)]
        for image, layer in zip(self.images, chosen, strict=True):
            is_b = image is self.images[1]
            if is_b and new_mixes:
                successors = new_mixes
            elif layer in self._known:
                continue
            elif new_layers:
                successors = new_layers
            else:
                successors = [other for other in self._known if other.visible and other not in chosen]
            if successors:
                image.value = _most_like(layer, successors)


def _most_like(layer: Any, candidates: list[Any]) -> Any:
    """Return the candidate whose name has the longest stretch in common with the layer's."""

    def likeness(candidate: Any) -> int:
        return SequenceMatcher(None, layer.name, candidate.name).find_longest_match().size

    return max(candidates, key=likeness)

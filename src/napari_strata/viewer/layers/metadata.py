"""What the plugin writes in a layer's metadata, and what that says of the layer."""

from pathlib import Path
from typing import Any, NamedTuple

from ...core.image import Origin
from ...core.lazy_array import LazyArray

#: The result that the layer shows. It is None on a layer that is only there to be looked at.
RESULT_KEY = "strata"
#: A `LayerKey`, on the layers of a result.
LAYER_KEY = "strata key"
#: A `Header`, on an image that the plugin has read or mixed.
ORIGIN_KEY = "strata origin"
#: A layer's place among the channels of its image, which the list of layers does not keep.
CHANNEL_KEY = "strata channel"
#: Marks a layer that the reader has made from a saved result, until the registry has taken charge of it.
OPENED_KEY = "strata opened"
#: A `Root`, on an answer.
ROOT_KEY = "strata root"
#: A `Title` and the name that was made of it, on an answer.
TITLE_KEY = "strata title"
#: True on a background, a field, a noise map, a size map or a PSF, which give way to the next answer.
BY_PRODUCT_KEY = "strata by-product"
#: The ids of the layers that it shows, on the overlay of a comparison.
COMPARED_KEY = "strata compared"

_READABLE_LENGTH = 25  # napari's list cuts the middle out of a longer name
_SHORTEST_STEM = 7


class LayerKey(NamedTuple):
    """Which of a result's layers this is."""

    #: The name of a stack or of a set of boxes, such as "cumulative" or "squares".
    kind: str
    channel: int | None = None


class Header(NamedTuple):
    """A file's description of its array, and the shape of that array. A length of 0 stands for any."""

    origin: Origin
    shape: tuple[int, ...]


class Root(NamedTuple):
    """The image with which a chain of steps began. It holds no layer, and next to no pixels."""

    path: Path | None
    origin: Origin
    shape: tuple[int, ...]
    dtype: Any
    #: A block from its middle, by which it is recognised in its file.
    middle: Any
    #: Python for its pixels, in the viewer's console.
    expression: str


class Title(NamedTuple):
    """What the names of all answers to a layer begin with, however many steps they took."""

    stem: str
    channel: str = ""

    def followed_by(self, step: str) -> str:
        """Shorten the stem, so that the channel and the step stay readable."""
        ending = f"{self.channel} {step}".strip()
        room = _READABLE_LENGTH - len(ending) - 1
        if self.channel and room < min(_SHORTEST_STEM, len(self.stem)):
            return ending
        return f"{self.stem[: max(room, _SHORTEST_STEM)].rstrip(' _-.')} {ending}".strip()


def title_of(layer: Any) -> Title:
    """A name that the user has given counts first."""
    title, given_name = layer.metadata.get(TITLE_KEY, (None, None))
    if title is not None and layer.name.startswith(given_name):
        return Title(*title)
    channel = channel_name(layer)
    if channel == layer.name:
        return Title(layer.name)
    return Title(layer.name.rpartition(channel)[0].strip(), channel)


def as_a_channel(metadata: dict[str, Any], channel: int | None) -> dict[str, Any]:
    """Return a copy of an image's metadata for the layer of one of its channels."""
    header = metadata.get(ORIGIN_KEY)
    if header is None or channel is None:
        return dict(metadata)
    return {**metadata, CHANNEL_KEY: channel}


def in_channel_order(layers: list[Any]) -> list[Any]:
    """Sort the channels of one image as its file has them. Other layers keep their order."""
    if not all(CHANNEL_KEY in layer.metadata and ORIGIN_KEY in layer.metadata for layer in layers):
        return layers
    if len({id(layer.metadata[ORIGIN_KEY].origin) for layer in layers}) > 1:
        return layers
    return sorted(layers, key=lambda layer: layer.metadata[CHANNEL_KEY])


def channel_name(layer: Any) -> str:
    """Return the file's name for the channel, unless the user has given the layer another."""
    header, channel = layer.metadata.get(ORIGIN_KEY), layer.metadata.get(CHANNEL_KEY)
    if header is None or channel is None:
        return str(layer.name)
    names = header.origin.channel_names
    name = names[channel] if channel < len(names) else f"C{channel}"
    return name if name in layer.name else str(layer.name)


def is_input(layer: Any) -> bool:
    """Tell whether this is an ordinary layer, and not one that the plugin keeps up to date."""
    if RESULT_KEY not in layer.metadata:
        return True
    # Split Stack and the like hand the metadata on, with plain arrays.
    data = layer.data[0] if getattr(layer, "multiscale", False) else layer.data
    return not is_visual_aid(layer) and not isinstance(data, LazyArray)


def is_by_product(layer: Any) -> bool:
    return bool(layer.metadata.get(BY_PRODUCT_KEY))


def is_visual_aid(layer: Any) -> bool:
    """Tell whether this is a sketch, or the overlay of a comparison."""
    return RESULT_KEY in layer.metadata and layer.metadata[RESULT_KEY] is None


def is_live_mix(layer: Any) -> bool:
    return layer.metadata.get(RESULT_KEY) is not None and LAYER_KEY not in layer.metadata and not is_input(layer)

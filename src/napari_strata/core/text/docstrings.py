"""Lists of parameters for docstrings, made from the parameters' own declarations."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ..parameters import Parameter, parameters_of

Documented = TypeVar("Documented")

_WIDTH = 100
_TYPES = {
    "number": "float",
    "integer": "int",
    "flag": "bool",
    "widths": "float or sequence of float",
    "numbers": "float or sequence of float",
    "array": "array_like or Image",
    "mask": "array_like or Image",
    "labels": "array_like or Image",
    "map": "array_like or Image",
    "camera image": "array_like or Image",
}
#: What every call on an image takes.
_SHARED = {
    "image": """image : array_like or Image
    Real values in their own units, with up to three spatial axes. NumPy (also masked or
    memory-mapped), Dask, Zarr and xarray arrays all work, and are never changed. Pixels that are
    not finite are NaN in the result. What `read_image` returns brings its own axes and spacing.""",
    "series": """series_axis : int, optional
    An axis of frames that belong together: time, echoes, diffusion directions, lifetime gates or a
    spectrum. The T axis of an `Image` is one, unless `channel_axis` or `batch_axes` is given.""",
    "axes": """channel_axis : int, optional
    An axis of channels. They share their edges in a model, and are apart in a job or a measurement.
batch_axes : sequence of int
    Axes along which frames are taken one by one.
spacing : sequence of float, optional
    The step along each remaining axis. Sizes are given and reported in its unit.""",
}
_PLACEHOLDER = re.compile(r"^\{(\w+)\}$", re.MULTILINE)
_LATER_SECTION = re.compile(r"^(?=(References|Examples)\n-)|\Z", re.MULTILINE)


def _entry(name: str, declared: Parameter) -> str:
    kind = _TYPES.get(declared.kind) or "{" + ", ".join(map(repr, declared.choices)) + "}"
    default = "optional" if declared.default is None else f"default {declared.default!r}"
    sentences = [declared.help, *declared.unit_hints]
    if declared.default is None:
        sentences.append(f"Default: {declared.unset}.")
    body = textwrap.fill(" ".join(sentences), _WIDTH, initial_indent="    ", subsequent_indent="    ")
    return f"{name} : {kind}, {default}\n{body}"


def parameter_list(described: Any) -> str:
    return "\n".join(_entry(name, declared) for name, declared in parameters_of(described).items())


def documented(described: Any = None) -> Callable[[Documented], Documented]:
    """Fill in a function's docstring: the lines ``{image}``, ``{axes}``, and ``{parameters}`` of `described`."""
    blocks = _SHARED | ({} if described is None else {"parameters": parameter_list(described)})

    def fill(function: Documented) -> Documented:
        function.__doc__ = _PLACEHOLDER.sub(lambda line: blocks[line[1]], inspect.cleandoc(function.__doc__ or ""))
        return function

    return fill


def list_parameters_in(classes: Iterable[type]) -> None:
    """Give the docstring of each class a section on its parameters."""
    for described in classes:
        if parameters_of(described):
            text = inspect.cleandoc(described.__doc__ or "") + "\n\n"
            place = next(_LATER_SECTION.finditer(text)).start()
            described.__doc__ = f"{text[:place]}Parameters\n----------\n{parameter_list(described)}\n\n{text[place:]}"

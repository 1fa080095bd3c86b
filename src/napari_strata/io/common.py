"""What the readers share: units, lazy arrays that explain their failures, and choosing a series."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

_NAMES = {
    1e-6: ("pm", "picometer"),
    1e-4: ("å", "a", "angstrom"),
    1e-3: ("nm", "nanometer"),
    1.0: ("um", "µm", "μm", "\\u00b5m", "\\u03bcm", "micron", "micrometer"),
    1e3: ("mm", "millimeter"),
    1e4: ("cm", "centimeter"),
    25400.0: ("in", "inch", "inche"),
    1e6: ("m", "meter"),
}
_MICRONS = {name: factor for factor, names in _NAMES.items() for name in names}
SECONDS = {
    **dict.fromkeys(["s", "sec", "second"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond"], 1e-3),
    **dict.fromkeys(["us", "µs", "usec", "microsecond"], 1e-6),
    **dict.fromkeys(["min", "minute"], 60.0),
    **dict.fromkeys(["h", "hr", "hour"], 3600.0),
}


class UnreadableError(ValueError):
    """A file cannot be read, and the message says why."""


def microns(unit: Any) -> float | None:
    """Return the length of a unit, however it is spelt; None if it is no length."""
    return _MICRONS.get(str(unit).strip().lower().removesuffix("s").replace("metre", "meter"))


def in_one_unit(steps: Mapping[str, tuple[Any, Any]]) -> tuple[dict[str, float], str | None]:
    """Convert (step, unit) per axis to the unit of X, or the nearest of nm, um and mm. Drop what is no step."""
    valid = {a: (abs(float(s)), microns(unit)) for a, (s, unit) in steps.items() if s and math.isfinite(float(s))}
    lengths = [length for _, (_, length) in sorted(valid.items()) if length]
    if not lengths:
        return {axis: step for axis, (step, _) in valid.items()}, None
    unit = "nm" if lengths[0] < 1 else "um" if lengths[0] == 1 else "mm"
    return {axis: step * (length or lengths[0]) / _MICRONS[unit] for axis, (step, length) in valid.items()}, unit


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into a message with the file and the cause."""
    try:
        yield
    except (UnreadableError, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        text = " ".join(str(error).split()).strip(".") or type(error).__name__
        if isinstance(error, ImportError) or any(
            word in text.lower() for word in ("codec", "plugins", "compression", "transfer syntax")
        ):
            cure = "It needs a codec that is missing: install that, or save the image uncompressed"
        else:
            cure = "It seems truncated or damaged: copy or export it again"
        raise UnreadableError(f"{path} cannot be read ({text}). {cure}.") from error


def truncated(path: Path, detail: str) -> UnreadableError:
    return UnreadableError(f"{path} is truncated: {detail}. Copy or export it again.")


class _Reopened:
    """An array in a file, which each process opens for itself."""

    def __init__(self, path: Path, opener: Callable[[], Any], shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.path, self.opener, self.shape, self.dtype, self.ndim = path, opener, shape, dtype, len(shape)
        self._array: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Reopened, (self.path, self.opener, self.shape, self.dtype)

    def __getitem__(self, key: Any) -> np.ndarray:
        with explained(self.path):
            if self._array is None:
                self._array = self.opener()
            return np.asarray(self._array[key], self.dtype)


def lazily(path: Path, opener: Callable[[], Any], shape: Sequence[int], dtype: Any, pieces: Any = None) -> Any:
    """Return a Dask array over ``opener()``, in chunks that are multiples of the file's own pieces."""
    import dask.array as da

    array = _Reopened(path, opener, tuple(shape), np.dtype(dtype).newbyteorder("="))
    chunks = da.core.normalize_chunks("auto", array.shape, 2**25, array.dtype, pieces and tuple(pieces))
    return da.from_array(array, chunks, name=False, fancy=False, meta=np.empty(0, array.dtype))


def chosen(path: Path, series: int, descriptions: Sequence[str]) -> int:
    if not 0 <= series < len(descriptions):
        raise UnreadableError(f"{path} has no series {series}. It holds {listed(descriptions)}.")
    return series


def listed(descriptions: Sequence[str]) -> str:
    shown = "; ".join(f"{number}: {text}" for number, text in enumerate(descriptions[:12]))
    return f"{len(descriptions)} series ({shown}{'; …' * (len(descriptions) > 12)})"


PICK_A_SERIES = "Pick one with series=N, or --series N"

"""The files from which layers still read their pixels, and which must therefore not be written."""

from pathlib import Path
from typing import Any

import numpy as np

from ....io.reading import files_of
from ..calibration import file_of


def _is_in_memory(data: Any) -> bool:
    return isinstance(data, np.ndarray) and not isinstance(data, np.memmap)


class OpenFiles:
    """Looks at the viewer once, so that another thread can ask it."""

    def __init__(self, viewer: Any) -> None:
        self._names: dict[Path, str] = {}
        for layer in () if viewer is None else viewer.layers:
            if hasattr(layer, "multiscale") and not _is_in_memory(layer.data) and (path := file_of(layer)):
                self._names |= {file.resolve(): layer.name for file in (path, *files_of(path))}

    def check(self, target: Path) -> None:
        target = target.resolve()
        for path, name in self._names.items() if target.exists() else ():
            if target.is_relative_to(path) or path.is_relative_to(target):
                raise FileExistsError(
                    f"The layer {name} still reads its pixels from {target.name}. "
                    "Save under another name, or delete that layer first."
                )

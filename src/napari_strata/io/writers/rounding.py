"""Writing an array in another type."""

from typing import Any

import numpy as np


class InType:
    """An array that is rounded and clipped as it is read, and counts what that has cost."""

    def __init__(self, data: Any, dtype: np.dtype) -> None:
        self._data = data
        self.shape, self.ndim, self.dtype = data.shape, len(data.shape), dtype
        self._too_low = self._too_high = self._missing = 0

    def __getitem__(self, key: Any) -> np.ndarray:
        values = np.asarray(self._data[key])
        if self.dtype.kind == "f":
            return values.astype(self.dtype)
        limits, rounded = np.iinfo(self.dtype), np.rint(values.astype(np.promote_types(values.dtype, self.dtype)))
        self._too_low += int(np.count_nonzero(rounded < limits.min))
        self._too_high += int(np.count_nonzero(rounded > limits.max))
        self._missing += int(np.count_nonzero(np.isnan(rounded)))
        return np.asarray(np.clip(np.nan_to_num(rounded), limits.min, limits.max).astype(self.dtype))

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[(slice(None),) * self.ndim], dtype)

    @property
    def warnings(self) -> list[str]:
        """Those for the values that have been read so far."""
        if self.dtype.kind == "f":
            return []
        limits = np.iinfo(self.dtype)
        counts = {
            f"below {limits.min} were clipped": self._too_low,
            f"above {limits.max} were clipped": self._too_high,
            "that were NaN became 0": self._missing,
        }
        losses = [f"{count:,} values {what}" for what, count in counts.items() if count]
        return [f"As {self.dtype}, {' and '.join(losses)}. Write float32 to keep them."] if losses else []

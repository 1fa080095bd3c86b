"""What a result consists of. Mixes, stacks and tables are made from this."""

from dataclasses import dataclass

import numpy as np

from ..core.image import Origin
from ..core.layout import Layout
from ..core.options import Options
from ..core.report import Report
from ..models.base import Model


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Parts:
    """The arrays and facts of a `Decomposition`, which describes them."""

    layers: np.ndarray
    residual: np.ndarray
    reports: tuple[Report, ...]
    model: Model
    options: Options
    layout: Layout
    origin: Origin
    noise: float
    texture: np.ndarray | None = None
    edges: np.ndarray | None = None
    depth: np.ndarray | None = None

    @property
    def lambdas(self) -> np.ndarray:
        """The lambda of each level."""
        return np.array([report.lam for report in self.reports])

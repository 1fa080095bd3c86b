"""Numba kernels and solvers on plain arrays.

A frame is an array of shape ``(channels, *grid.shape)``, with two or three spatial axes.
Solvers load on first use, so that describing a model costs neither numba nor SciPy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

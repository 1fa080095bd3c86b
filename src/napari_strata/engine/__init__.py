"""Numba kernels and solvers on frames: plain arrays of shape ``(channels, *grid.shape)``.

Imports nothing else of the package.
"""

import lazy_loader

# Solvers load on first use, so that describing a model costs neither numba nor SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

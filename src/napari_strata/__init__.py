"""Split an image into layers by scale, coarse to fine, with its edges kept sharp."""

import lazy_loader

from .core.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

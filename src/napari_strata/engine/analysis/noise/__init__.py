"""The noise of one channel of one frame: a variance that depends on the brightness, and a correlation along each axis.

Imports `blemishes`, and the engine's `kernels` and `grid`.
"""

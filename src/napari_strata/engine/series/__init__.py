"""Denoising frames that belong together, as arrays of shape ``(frames, *grid.shape)``.

Imports `denoising`, `analysis` and below.
"""

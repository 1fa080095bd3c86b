"""Operators on frames: sums, norms, cosine transforms, blurs, slopes, scaling and coarser grids.

Imports `kernels`.
"""

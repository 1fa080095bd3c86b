"""Operators on frames: sums, cosine transforms, blurs, slopes, scaling and coarser grids.

Imports `kernels`.
"""

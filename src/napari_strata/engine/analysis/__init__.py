"""What can be measured of a frame: noise, norms, feature size and similarity.

Imports `numerics` and `kernels`.
"""

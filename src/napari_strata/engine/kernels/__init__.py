"""What numba kernels are built from: compiling, padded fields, stencils and the order of a sweep.

Imports only the engine's loose modules.
"""

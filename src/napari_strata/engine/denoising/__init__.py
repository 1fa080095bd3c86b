"""Denoising one channel: levels of two ladders as a pilot, two filters that refine it, and their blend of least risk.

Imports `analysis`, `solvers` and below.
"""

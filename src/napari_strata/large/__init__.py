"""Runs on images that do not fit in memory, as Dask tasks over a store on disk.

Imports `run` and below.
"""

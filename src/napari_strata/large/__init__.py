"""Runs on images that do not fit in memory, as Dask tasks over a store on disk. Start at `large_run`.

Imports `run` and below.
"""

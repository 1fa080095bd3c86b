"""One file or folder a format, each with a function from a path to an `Image`.

Imports `core`, and what the readers share in `io`: units, errors, lazy arrays and the choice of a series.
"""

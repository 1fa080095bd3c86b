"""One file a format, each with a function of a path, an array, its axis letters and an `Origin`.

Imports `core`, and the units of `io`.
"""

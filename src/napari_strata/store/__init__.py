"""The ``.strata.zarr`` format, which docs/format.md describes: a record, and arrays by name.

Imports `models` and below.
"""

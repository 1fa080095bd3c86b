"""The ``.strata.zarr`` format, which docs/format.md describes."""

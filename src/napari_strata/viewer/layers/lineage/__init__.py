"""Where a layer comes from, and what depends on it.

Imports `source`, `origins`, `calibration` and `metadata` beside it.
"""

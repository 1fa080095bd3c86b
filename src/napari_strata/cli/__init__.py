"""The ``strata`` command: the only code that knows a terminal.

Imports `io`, `large` and below.
"""

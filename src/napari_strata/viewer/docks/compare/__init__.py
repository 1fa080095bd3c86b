"""The Compare dock and its pieces.

Imports `running`, `layers` and `parts`.
"""

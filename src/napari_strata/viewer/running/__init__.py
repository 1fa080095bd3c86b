"""Work in the background: threads, a run whose result grows, and previews.

Imports `inputs`, `layers` and `parts`.
"""

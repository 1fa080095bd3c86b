"""What the user gives: files, samples, the choice of a layer, and settings.

Imports `layers` and `parts`.
"""

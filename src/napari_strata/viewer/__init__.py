"""The napari plugin: the only code that knows Qt or napari.

Imports `cli`, for the spelling of its flags, and below.
"""

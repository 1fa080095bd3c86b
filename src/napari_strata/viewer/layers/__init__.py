"""Between napari's layers and our arrays: sources going in, and results coming out.

Imports only `parts` of the viewer.
"""

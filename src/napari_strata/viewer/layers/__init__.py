"""Between napari's layers and our arrays: sources going in, and results coming out.

Imports no other folder of the viewer.
"""

"""DICOM: a single image, a multi-frame file, or a folder that holds a series. Start at `reader`.

Slices are ordered by their position along the normal, never by file name, and their distance comes
from those positions, since the slice thickness can differ from it.

Imports `core`, and what the readers share in `io`.
"""

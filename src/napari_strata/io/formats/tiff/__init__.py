"""Plain, ImageJ, OME and Micro-Manager TIFF. Start at `reader`.

Imports `core`, and what the readers share in `io`.
"""

"""A level of a frame that does not fit, by the iteration of the whole frame, in rounds over tiles. Start at `level`.

Imports the workspace and the scheduler of `large`, and `run` and below.
"""

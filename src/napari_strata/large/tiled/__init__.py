"""The (BV, L2) level of a frame that does not fit, on overlapping tiles. Start at `level`.

The remainder is reduced fourfold, again and again, until it fits in one tile. From there back up,
each tile is solved with a halo whose rim is pinned to the solution one scale coarser, which carries
what reaches across the whole frame. Neighbouring tiles are then blended, layer and dual field alike.
A blend of fields in the unit ball stays in it, so the duality gap of the whole frame is a true one.

Imports the workspace and the scheduler of `large`, and `run` and below.
"""

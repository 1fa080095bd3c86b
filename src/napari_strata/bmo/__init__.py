"""The BMO norm: the largest mean oscillation over cubes.

Frames are as in the engine. A cube is a row ``(z, y, x, side)``, in which z is 0 in 2D; along an
axis of length 1 it is one pixel thick.
"""

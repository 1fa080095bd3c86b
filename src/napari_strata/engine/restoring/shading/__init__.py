"""The smooth field by which a channel has been multiplied, found on its logarithm. Start at `field`.

Imports the engine's `numerics` and below.
"""

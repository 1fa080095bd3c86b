"""The BMO norm, the largest mean oscillation over cubes: its searches, and its texture solver.

Imports only `engine`.
"""

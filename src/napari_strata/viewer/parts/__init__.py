"""Small Qt pieces: controls, plots, dialogs and docking.

Imports no other folder of the viewer.
"""
